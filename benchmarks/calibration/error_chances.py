"""The curve from a lattice's confidence in a word to the chance that the word is wrong."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import ssa
from benchmarks.bench import Bench
from benchmarks.calibration.development import (
    BOOKS,
    LEARNERS,
    READY_MODELS,
    compared,
    first_utterances,
    fits_without,
    quality_table,
    speech_for,
    values_table,
)
from ssa.reports.tables import Table
from ssa.scoring.edits import matches
from ssa.search.spoken_words import reference_tokens
from ssa.selection.expected_errors import POWER, UNSEEN, error_chances
from ssa.storage.files import default_cache

Curve = Sequence[float]  # the power, and the weight of the errors that the lattice does not show


class Draft(NamedTuple):
    """The words that one model recognised in one corpus. The curve depends on their mean confidence."""

    confidences: np.ndarray
    is_wrong: np.ndarray
    speakers: np.ndarray


def losses(drafts: Sequence[Draft], curve: Curve) -> np.ndarray:
    """The log loss of every word."""
    chances = [error_chances(draft.confidences, is_voted=False, power=curve[0], unseen=curve[1]) for draft in drafts]
    right_answers = [np.where(draft.is_wrong, own, 1 - own) for draft, own in zip(drafts, chances)]
    return -np.log(np.concatenate(right_answers).clip(1e-4))


def fit(drafts: Sequence[Draft], mask: np.ndarray | slice = slice(None)) -> Curve:
    bounds = [(0.01, 3.0), (0.0, 3.0)]
    return minimize(lambda curve: losses(drafts, curve)[mask].mean(), [1.0, 0.5], method="Nelder-Mead", bounds=bounds).x


def _draft(recognizer: ssa.Recognizer, corpus: ssa.Corpus) -> Draft:
    said = reference_tokens(corpus.utterances, recognizer.model.lexicon, "word")
    hypotheses, words = recognizer.decode(speech_for(recognizer.model, corpus)), []
    for utterance in corpus.utterances:
        hypothesis = hypotheses[utterance.id]
        right = {place for _, place in matches(said[utterance.id], hypothesis.words)}
        words += [(token.confidence, i not in right, utterance.speaker) for i, token in enumerate(hypothesis.tokens)]
    return Draft(*map(np.array, zip(*words)))


def measure(bench: Bench) -> Iterator[Table]:
    recognizers = (ssa.Recognizer(ssa.Model.load(name), cache=default_cache()) for name in READY_MODELS)
    drafts = [_draft(own, first_utterances(bench, name)) for own in recognizers for name in (BOOKS, LEARNERS)]
    yield values_table("Error chances", {"power": POWER, "unseen": UNSEEN}, fit(drafts))
    speakers = np.concatenate([draft.speakers for draft in drafts])
    held_out = np.zeros(len(speakers))
    for speaker, curve in fits_without(speakers, lambda mask: fit(drafts, mask)).items():
        held_out = np.where(speakers == speaker, losses(drafts, curve), held_out)
    shipped = losses(drafts, (POWER, UNSEEN))
    yield quality_table("Error chances", [compared("log loss × 100", speakers, shipped, held_out)])
