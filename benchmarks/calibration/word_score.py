"""The slope and the midpoint of an aligned word's score, from transcripts in which wrong words were planted."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import logit

import ssa
from benchmarks.accuracy.faults import typed, with_wrong_words
from benchmarks.bench import Bench
from benchmarks.calibration.development import (
    BOOKS,
    READY_MODELS,
    compared,
    first_utterances,
    quality_table,
    speech_for,
    training_lexicon,
    training_speech,
    values_table,
)
from benchmarks.calibration.regression import Choices, yes_or_no_quality
from ssa.reports.tables import Cell, Table
from ssa.search.alignment.with_gaps.alignments import MIDPOINT, SLOPE

_PLANTINGS = 4  # each has other wrong words, and only one word in twenty is wrong
_TRAINING_MINUTES = 30


def choices_of(scores: Sequence[float], is_right: Sequence[bool], speakers: Sequence[str]) -> Choices:
    """The evidence is the fit that the aligner made each score from, and a constant."""
    fits = logit(np.clip(scores, 1e-15, 1 - 1e-15)) / SLOPE + MIDPOINT
    return Choices.yes_or_no(np.stack([fits, np.ones_like(fits)], 1), is_right, speakers)


def slope_and_midpoint(choices: Choices) -> tuple[float, float]:
    slope, constant = choices.fit()
    return slope, -constant / slope


def _planted(model: ssa.Model, speech: ssa.Speech) -> Iterator[tuple[float, bool, str]]:
    """A word that was not found scores 0 whatever the constants, so it is left out."""
    for seed in range(_PLANTINGS):
        planted, wrong = with_wrong_words(speech, seed)
        found = typed(model, planted)[1]
        for utterance in planted.utterances:
            pairs = zip(found[utterance.id], wrong[utterance.id], strict=True)
            yield from (
                (word.confidence, not is_wrong, utterance.speaker) for word, is_wrong in pairs if word.confidence > 0
            )


def _mistakes_at_half(choices: Choices, shipped: np.ndarray) -> Iterator[list[Cell]]:
    """Reports mark the words that score below 0.5, so the midpoint trades one kind of mistake for the other."""
    mistaken = [choices.losses(weights) > np.log(2) for weights in (shipped, choices.held_out_weights())]
    for answer, measure in enumerate(("wrong words above 0.5, %", "right words below 0.5, %")):
        these = choices.right == answer
        yield compared(measure, choices.speakers[these], *(own[these] for own in mistaken))


def measure(bench: Bench) -> Iterator[Table]:
    models = {name: ssa.Model.load(name) for name in READY_MODELS}
    models["mono"] = ssa.train(training_speech(bench, _TRAINING_MINUTES), training_lexicon(bench), "mono")
    corpus = first_utterances(bench, BOOKS)
    cases = {name: list(_planted(model, speech_for(model, corpus))) for name, model in models.items()}
    choices = choices_of(*zip(*(case for own in cases.values() for case in own)))
    table = values_table("Word score", {"slope": SLOPE, "midpoint": MIDPOINT}, slope_and_midpoint(choices))
    alone = np.array([slope_and_midpoint(choices_of(*zip(*own))) for own in cases.values()]).T.tolist()
    rows = [[*row, *own] for row, own in zip(table.rows, alone)]
    yield Table(table.title, [*table.header, *(f"{name} alone" for name in models)], rows)
    shipped = np.array([SLOPE, -SLOPE * MIDPOINT])
    yield quality_table("Word score", [*yes_or_no_quality(choices, shipped), *_mistakes_at_half(choices, shipped)])
