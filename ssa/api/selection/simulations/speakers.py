"""Selection without a pool: select, adapt and score for each speaker of a recorded corpus."""

import numpy as np

from ssa import events
from ssa.adaptation.context import Context
from ssa.api import cached_labels, comparisons, corpora, models
from ssa.api.adaptation.profiles import add_profiles
from ssa.api.job import Job
from ssa.api.results import Result
from ssa.api.selection import scripts
from ssa.errors import InputError
from ssa.reports import plots
from ssa.search.spoken_words import reference_tokens
from ssa.selection.probing import count_units
from ssa.selection.simulation import Simulation, split_speakers
from ssa.selection.units import Units
from ssa.settings.commands import Select
from ssa.settings.search import SearchSettings


def _add_errors(result: Result, units: Units, counts: dict[str, np.ndarray]) -> None:
    result.metrics["error_distributions"] = shares = {
        name: {units.name(unit): errors[unit] / errors.sum() for unit in errors.nonzero()[0].tolist()}
        for name, errors in counts.items()
    }
    figure = plots.bars(dict(list(shares.items())[:3]), "phone", "share of the errors")
    result.page.figure("Phone-error distributions of the first speakers", figure)


def simulate(job: Job[Select]) -> None:
    settings = job.settings
    if isinstance(settings.test, str):
        raise InputError(f"test={settings.test}: a simulation holds out test utterances itself. Give their number.")
    corpus = corpora.corpus(job)
    model = models.model(job, corpus)
    speech = corpora.speech(job, corpus, model)
    splits = split_speakers(corpus, settings.probe, settings.test, settings.seed)
    probes, pools, tests = (corpus.only(u for split in splits.values() for u in split[i]).utterances for i in range(3))
    scorer = models.recognizer(job, model, settings.lm or "phones", corpus)
    is_of_phones = settings.lm in (None, "phones")
    phones = scorer if is_of_phones else models.recognizer(job, model, "phones", corpus, SearchSettings())

    # Until they are chosen, the pool's utterances are not recorded, so only the probes give a speaker's mean.
    labels = cached_labels.aligned(
        job.cache, model, speech.only([*probes, *pools]).with_means(speech.only(probes).speaker_means)
    )
    said = reference_tokens([*probes, *pools], model.lexicon, "phone")
    recognized = cached_labels.decoded(job.cache, phones.decoder, speech.only(probes)).hypotheses
    simulation = Simulation(Context(model, settings), phones, speech, said, recognized, labels)
    rows = []
    for name, split in events.track(list(splits.items()), "Selecting"):
        pairs = simulation.select(split, settings, settings.seed, sequential=settings.mode == "sequential")
        rows += [scripts.Row(name, *pair) for pair in pairs]
    profiles = simulation.adapt([*probes, *(row.utterance for row in rows if row.utterance)])
    comparisons.of_profiles(job, scorer, tests, speech.only(tests), profiles)

    probed = {name: count_units(Units(model.tying), said, recognized, split.probe) for name, split in splits.items()}
    _add_errors(job.result, Units(model.tying), {name: found.errors.counts for name, found in probed.items()})
    scripts.add_script(job, rows)
    add_profiles(job.result, profiles)
