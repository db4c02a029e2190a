"""Selection without a pool: select, adapt and score for each speaker of a recorded corpus."""

from ssa import events
from ssa.adaptation.context import Context
from ssa.api import cached_labels, corpora, hypotheses, models
from ssa.api.adaptation.profiles import add_profiles
from ssa.api.job import Job
from ssa.api.selection import scripts
from ssa.errors import InputError
from ssa.reports import plots
from ssa.search.spoken_words import reference_tokens
from ssa.selection.probing import count_units
from ssa.selection.simulation import Simulation, split_speakers
from ssa.selection.units import Units
from ssa.settings.commands import Select
from ssa.settings.search import SearchSettings


def simulate(job: Job[Select]) -> None:
    settings = job.settings
    if isinstance(settings.test, str):
        raise InputError(f"test={settings.test}: a simulation holds out test utterances itself. Give their number.")
    corpus = corpora.corpus(job)
    model = models.model(job, corpus)
    speech = corpora.speech(job, corpus, model)
    splits = split_speakers(corpus, settings.probe, settings.test, settings.seed)
    probes, pools, tests = (corpus.only(u for split in splits.values() for u in split[i]).utterances for i in range(3))
    phones = models.recognizer(
        job, model, "phones", corpus, settings.search if settings.lm in (None, "phones") else SearchSettings()
    )
    scorer = phones if settings.lm in (None, "phones") else models.recognizer(job, model, settings.lm, corpus)
    # Until they are chosen, the pool's utterances are not recorded, so only the probes give a speaker's mean.
    labels = cached_labels.aligned(
        job.cache, model, speech.only([*probes, *pools]).with_means(speech.only(probes).speaker_means)
    )
    said = reference_tokens([*probes, *pools], model.lexicon, "phone")
    recognized = cached_labels.decoded(job.cache, phones.decoder, speech.only(probes)).hypotheses
    simulation = Simulation(Context(model, settings), phones, speech, said, recognized, labels)
    rows = []
    for name, split in events.track(list(splits.items()), "Selecting"):
        rows += [
            scripts.Row(name, *pair)
            for pair in simulation.select(split, settings, settings.seed, sequential=settings.mode == "sequential")
        ]
    profiles = simulation.adapt([*probes, *(row.utterance for row in rows if row.utterance)])
    test = speech.only(tests)
    hypotheses.compare(
        job,
        scorer,
        tests,
        cached_labels.decoded(job.cache, scorer.decoder, test).hypotheses,
        scorer.decode(test, profiles, two_pass=False),
    )

    units = Units(model.tying)
    counts = {name: count_units(units, said, recognized, split.probe).errors.counts for name, split in splits.items()}
    shares = {
        name: {units.name(u): errors[u] / errors.sum() for u in errors.nonzero()[0].tolist()}
        for name, errors in counts.items()
    }
    job.result.metrics["error_distributions"] = shares
    job.result.page.figure(
        "Phone-error distributions of the first speakers",
        plots.bars(dict(list(shares.items())[:3]), "phone", "share of the errors"),
    )
    scripts.add_script(job, rows)
    add_profiles(job.result, profiles)
