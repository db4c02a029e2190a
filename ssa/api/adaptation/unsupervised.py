"""The part of adapting that has no transcripts: partners, rounds, and the report on their labels."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ssa import events
from ssa.adaptation.context import Context
from ssa.adaptation.profiles import Profile
from ssa.adaptation.rounds import Adaptable, Round, unsupervised
from ssa.api import cached_labels, corpora, hypotheses, models, partners
from ssa.api.job import Job
from ssa.corpus.layouts import kaldi
from ssa.corpus.utterances import Corpus, Utterance
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.reports.page import Page
from ssa.reports.tables import Table, metric_name
from ssa.search.spoken_words import reference_tokens
from ssa.settings.commands import Adapt
from ssa.supervision import Output, WordWeights, supervision_of
from ssa.supervision.agreement import agreed, stretches
from ssa.supervision.labelling.coverage import to_recognize
from ssa.supervision.labelling.quality import COVERAGE_BINS, KeptLabels

_WORDS_SHOWN = 15_000


def _adaptable(job: Job[Adapt], context: Context, recognizer: Recognizer, speech: Speech) -> Adaptable:
    supervision = supervision_of(job.settings)
    if supervision.takes_transcripts and any(u.has_text for u in speech.utterances):  # it first adapts on those
        return Adaptable(context, recognizer.decoder, speech)
    recognized = cached_labels.decoded(job.cache, recognizer.decoder, speech, best_path=not supervision.all_paths)
    return Adaptable(context, recognizer.decoder, speech, recognized)


def _all_but(pieces: Sequence[Utterance], labels: Output) -> WordWeights:
    """Each word counts, unless it begins in one of these pieces."""
    weights = {name: [1.0] * len(hypothesis.tokens) for name, hypothesis in labels.items()}
    for piece in (piece for piece in pieces if (piece.whole or piece.id) in labels):
        for place, token in enumerate(labels[name := piece.whole or piece.id].tokens):
            weights[name][place] *= not piece.start <= token.start < (piece.end or math.inf)
    return weights


def _figures(round_: Round, kept: KeptLabels, speech: Speech, names: list[str]) -> dict[str, float]:
    """In per cent. Only here, after the labels are made, are any transcripts looked at."""
    figures, utterances = {"speech kept": kept.share_of_speech}, speech.utterances
    if said := reference_tokens(utterances, kept.lexicon, kept.unit):
        orthography = kept.lexicon.orthography
        small = orthography.dictionary.unit if orthography.dictionary else "phone"  # the paper counts morae
        for labels in (kept, kept.as_phones(small)):
            found = labels.reliability(utterances)
            figures |= {f"{labels.unit} precision": found.precision, f"{labels.unit} recall": found.recall}
        if len(names) > 1 and round_.weights is not None:
            figures[f"{labels.unit} precision by confidence"] = (
                labels.as_many_by_confidence().reliability(utterances).precision
            )
        for name, output in [*zip(names, round_.outputs), *([("the vote", round_.voted)] if round_.voted else [])]:
            figures[f"error of {name}"] = (
                hypotheses.scored(utterances, said, hypotheses.words_of(output), orthography).total.error_rate / 100
            )
    return {f"{name} %": 100 * value for name, value in figures.items()}


def _show_transcripts(page: Page, speech: Speech, recognized: dict[str, Output], weights: WordWeights) -> None:
    page.heading("What was recognised in the last iteration, with the kept stretches marked")
    (main, main_output), *others = recognized.items()
    room = _WORDS_SHOWN
    for shown, utterance in enumerate(speech.utterances):
        if room <= 0:
            page.text(
                f"{len(speech.utterances) - shown} more utterances are not shown; agreed/text has all that was kept."
            )
            break
        main_tokens, kept = main_output[utterance.id].tokens, weights[utterance.id]
        versions = {main: [(token.text, weight > 0) for token, weight in zip(main_tokens, kept)]}
        for name, output in others:
            tokens = output[utterance.id].tokens if utterance.id in output else []
            marked = {j for i, j in agreed(main_tokens, tokens).items() if kept[i]}
            versions[name] = [(token.text, j in marked) for j, token in enumerate(tokens)]
        page.transcripts(utterance.id, versions)
        room -= len(main_tokens)


def adapt(
    job: Job[Adapt], corpus: Corpus, context: Context, recognizer: Recognizer, speech: Speech, page: Page
) -> dict[str, Profile]:
    settings, lm = job.settings, job.settings.lm
    if supervision_of(settings).relabel and recognizer.decoder.unit == "phone":  # then lm= serves the test alone
        lm, recognizer = None, models.recognizer(job, context.model, None, corpus)
    unit, lexicon = recognizer.decoder.unit, recognizer.decoder.lexicon
    whole, speech = speech, to_recognize(speech, settings)
    others = partners.load(job, corpus, speech, recognizer, lm)
    systems = [_adaptable(job, context, recognizer, whole)]
    # Any references were prepared for the main model alone.
    theirs = replace(settings, method="auto") if context.given_bank else settings
    for _, partner in others.ours:
        own_speech = corpora.speech(job, corpus.only(whole.utterances), partner.model)
        systems.append(_adaptable(job, Context(partner.model, theirs), partner, own_speech))
    names, outside = others.names, [output for _, output in others.outside]

    rows, covered, job.result.metrics["iterations"] = [], [], []
    for number, latest in enumerate(unsupervised(systems, outside, settings), 1):
        labels = latest.voted or latest.outputs[0]
        kept = KeptLabels(unit, labels, latest.weights or _all_but(latest.left_out, labels), lexicon)
        figures = _figures(latest, kept, speech, names)
        coverage = kept.coverage_by_speaker(speech.utterances)
        keyed = {metric_name(name): value for name, value in figures.items()}
        events.record(number, {f"labels/{name}": value for name, value in keyed.items()})
        job.result.metrics["iterations"].append(keyed | {"coverage": coverage})
        rows.append([number, *figures.values()])
        covered += [[number, speaker, *counts.values()] for speaker, counts in coverage.items()]

    table = Table("The labels of each iteration", ["iteration", *figures], rows)
    job.result.tables.append(table)
    page.table(table)
    page.table(Table("Phones by how often the labels hold them", ["iteration", "speaker", *COVERAGE_BINS], covered))
    if latest.weights is not None:
        pieces = [
            stretch
            for u in speech.utterances
            for stretch in stretches(u, kept.recognized[u.id].tokens, kept.weights[u.id])
        ]
        job.result.files["agreed"] = lambda folder: kaldi.write(folder, pieces)
        _show_transcripts(page, speech, dict(zip(names, latest.outputs)), kept.weights)
    return latest.profiles
