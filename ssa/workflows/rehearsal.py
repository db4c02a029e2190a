"""`ssa select` without a pool: select, adapt and score for each speaker of a recorded corpus."""

from contextlib import suppress

import torch

from ssa import events
from ssa.acoustic.model import Model
from ssa.acoustic.storage import Stored
from ssa.adaptation.context import Context
from ssa.adaptation.evidence import Labels
from ssa.adaptation.supervision import transcript_labels
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.files import digest
from ssa.kernels.types import Posteriors
from ssa.reports import plots
from ssa.reports.page import Page
from ssa.search.aligning import Aligner
from ssa.search.transcripts import references
from ssa.selection.probing import need_of
from ssa.selection.rehearsal import Rehearsal, split_speakers
from ssa.selection.units import Units
from ssa.settings.commands import Select
from ssa.settings.search import SearchSettings
from ssa.workflows import inputs, outputs, scripts
from ssa.workflows.adapt import save_profiles
from ssa.workflows.run import Run


def _labels(run: Run, model: Model, speech: Speech) -> Labels:
    """Each utterance's state occupancies, which are cached: any selection's statistics are sums over them."""
    aligner = Aligner.for_speech(model, speech)
    spelling = [
        model.lexicon.entries.get(word) for word in sorted({w for words in aligner.words.values() for w in words})
    ]
    stem, labels = run.cache / "labels" / digest(model.fingerprint, speech.identity(), spelling), None
    with suppress(InputError):
        kept = Stored.load(stem, "labels")
        columns = [
            kept.tensors[field].to(model.device).split(kept.description["sizes"]) for field in Posteriors._fields
        ]
        labels, aligner.failures = (
            dict(zip(kept.description["ids"], map(Posteriors, *columns))),
            kept.description["failures"],
        )
    if labels is None:
        labels = transcript_labels(model, aligner, speech, {})
        if labels:
            description = {
                "ids": list(labels),
                "sizes": [len(own.frames) for own in labels.values()],
                "failures": aligner.failures,
            }
            Stored(description, dict(zip(Posteriors._fields, map(torch.cat, zip(*labels.values()))))).save(
                stem, "labels"
            )
    aligner.report_failures()
    return labels


def for_speakers(settings: Select, run: Run, page: Page) -> None:
    if isinstance(settings.test, str):
        raise InputError(f"test={settings.test}: a rehearsal holds out test utterances itself. Give their number.")
    corpus = inputs.corpus(run, settings)
    model = inputs.model(run, settings, corpus)
    speech, splits = (
        inputs.speech(run, corpus, model),
        split_speakers(corpus, settings.probe, settings.test, settings.seed),
    )
    probes, pools, tests = (corpus.only(u for split in splits.values() for u in split[i]).utterances for i in range(3))
    phones = inputs.recognizer(
        run, model, "phones", corpus, settings.search if settings.lm in (None, "phones") else SearchSettings()
    )
    scorer = (
        phones
        if settings.lm in (None, "phones")
        else inputs.recognizer(run, model, settings.lm, corpus, settings.search)
    )
    # Until they are chosen, the pool's utterances are not recorded, so only the probes give a speaker's mean.
    labels = _labels(run, model, speech.only([*probes, *pools]).with_means(speech.only(probes).speaker_means))
    said, heard = (
        references([*probes, *pools], model.lexicon, "phone"),
        outputs.unadapted(run, phones, speech.only(probes)),
    )
    rehearsal, rows = Rehearsal(Context(model, settings), phones, speech, said, heard, labels), []
    for name, split in events.track(list(splits.items()), "Selecting"):
        rows += [
            scripts.Row(name, *pair)
            for pair in rehearsal.select(split, settings, settings.seed, sequential=settings.mode == "sequential")
        ]
    profiles, test = (
        rehearsal.adapt([*probes, *(row.utterance for row in rows if row.utterance)]),
        speech.only(tests),
    )
    outputs.compare(
        run,
        scorer,
        tests,
        outputs.unadapted(run, scorer, test),
        scorer.decode(test, profiles, two_pass=False),
        page,
    )

    units = Units(model.tying)
    counts = {name: need_of(units, said, heard, split.probe).errors.counts for name, split in splits.items()}
    shares = {
        name: {units.name(u): own[u] / own.sum() for u in own.nonzero()[0].tolist()} for name, own in counts.items()
    }
    run.metrics["error_distributions"] = shares
    page.figure(
        "Phone-error distributions",
        plots.bars(dict(list(shares.items())[:3]), "phone", "share of the errors"),
    )
    scripts.write(run, settings, rows, page)
    save_profiles(run, profiles, page)
