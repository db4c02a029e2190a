"""The weights that turn the evidence on a written word into the probability of a mistake, from planted ones."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from scipy.optimize import minimize

import ssa
from benchmarks.accuracy.misspellings import planted_at, with_mistakes
from benchmarks.accuracy.terms import development_speech, model_of
from benchmarks.bench import Bench
from benchmarks.calibration.development import speech_for, values_table
from ssa import events
from ssa.proofreading.evidence import Evidence, evidence_of
from ssa.proofreading.suspects import WEIGHTS, terms_of
from ssa.recognition.alignment import align_with_gaps
from ssa.reports.tables import Table

_PLANTINGS = 4
# No wrong letter is planted. The kind `word` serves to suggest one, which the fit does not reward.
_HELD = "letter", "word"
Case = tuple[Evidence, tuple[str, str] | None]


def cases_of(model: ssa.Model, corpus: ssa.Corpus, seed: int) -> Iterator[Case]:
    altered, planted = with_mistakes(corpus.utterances, seed)
    with events.collected():
        evidence = evidence_of(model, align_with_gaps(model, speech_for(model, corpus.only(altered))))
    for utterance, group in groupby(evidence, lambda own: own.utterance):
        words = list(group)
        yield from zip(words, planted_at([own.place.word for own in words], utterance, planted))


def fitted(cases: Sequence[Case]) -> dict[str, float]:
    """The terms are linear in the weights, so each weight alone gives a column."""
    alone = [dict.fromkeys(WEIGHTS, 0.0) | {name: 1.0} for name in WEIGHTS]
    parts = [np.stack([terms_of(evidence, weights) for weights in alone], 1) for evidence, _ in cases]
    columns, sizes = np.concatenate(parts), np.array(list(map(len, parts)))
    is_wrong = np.array([mistake is not None for _, mistake in cases])

    def loss_and_gradient(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = np.logaddexp.reduceat(terms := columns @ weights, sizes.cumsum() - sizes)
        slopes = np.repeat(1 / (1 + np.exp(-odds)) - is_wrong, sizes) * np.exp(terms - np.repeat(odds, sizes))
        return float(np.logaddexp(0, np.where(is_wrong, -odds, odds)).sum()), slopes @ columns

    bounds = [(value, value) if name in _HELD else (None, None) for name, value in WEIGHTS.items()]
    return dict(zip(WEIGHTS, minimize(loss_and_gradient, list(WEIGHTS.values()), jac=True, bounds=bounds).x.tolist()))


def measure(bench: Bench) -> Iterator[Table]:
    model, corpus = model_of(bench, "one-hour", "w2v-bert-2.0").model, development_speech(bench)
    cases = [case for seed in range(_PLANTINGS) for case in cases_of(model, corpus, seed)]
    yield values_table("Suspects", WEIGHTS, fitted(cases).values())
