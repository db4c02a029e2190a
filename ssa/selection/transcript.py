"""The whole transcript so far, and how many errors are left in it."""

from collections.abc import Mapping, Sequence

import numpy as np

from ssa.corpus.corrections.entries import Correction
from ssa.scoring.counts import score
from ssa.search.results import Hypothesis, Token
from ssa.selection.expected_errors import error_chances
from ssa.text.lexicon.pronunciations import Lexicon

Corrections = Mapping[str, Sequence[Correction]]  # by utterance id
_BELIEF = 20.0  # errors' worth of belief that the confidences are right as they are


def _inside(token: Token, entry: Correction) -> bool:
    return entry.start <= (token.start + token.end) / 2 < entry.end


def with_corrections_in_place(tokens: Sequence[Token], corrections: Sequence[Correction]) -> list[Token]:
    """A correction is one token, as it was typed."""
    kept = [token for token in tokens if not any(_inside(token, entry) for entry in corrections)]
    typed = [Token(" ".join(entry.text.split()), entry.start, entry.end) for entry in corrections if entry.text]
    return sorted([*kept, *typed], key=lambda token: token.start + token.end)


def errors_for_each_expected(
    hypotheses: Mapping[str, Hypothesis], corrections: Corrections, lexicon: Lexicon, *, is_voted: bool
) -> float:
    """As the corrections show it. The `hypotheses` must not have been adapted on them."""
    tokens = [(name, token) for name in hypotheses for token in hypotheses[name].tokens]
    chances = error_chances(np.array([token.confidence for _, token in tokens]), is_voted=is_voted)
    said = {f"{name} {n}": lexicon.tokenize(e.text) for name in corrections for n, e in enumerate(corrections[name])}
    recognized, expected = {key: list[str]() for key in said}, 0.0
    for (name, token), chance in zip(tokens, chances.tolist()):
        for number in (n for n, entry in enumerate(corrections.get(name, ())) if _inside(token, entry)):
            recognized[f"{name} {number}"].append(lexicon.orthography.plain(token.text))
            expected += chance
    return (score(said, recognized).total.errors + _BELIEF) / (expected + _BELIEF)
