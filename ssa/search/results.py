"""Words and phones with their times."""

from collections.abc import Iterable
from typing import NamedTuple

from ssa.corpus.utterances import Seconds, Utterance


class Token(NamedTuple):
    """A word or phone. Times count from the start of the recording."""

    text: str
    start: Seconds
    end: Seconds
    confidence: float = 1.0


class Hypothesis(NamedTuple):
    tokens: list[Token]
    complete: bool = True  # False if the search reached no end of a sentence, and this is its best so far

    @property
    def words(self) -> list[str]:
        return [token.text for token in self.tokens]


class Segmentation(NamedTuple):
    words: list[Token]
    phones: list[Token]


def rejoined(pieces: Iterable[tuple[Utterance, Hypothesis]]) -> dict[str, Hypothesis]:
    """By utterance id, with the pieces of a long recording as one again."""
    joined: dict[str, Hypothesis] = {}
    for piece, hypothesis in sorted(pieces, key=lambda pair: (pair[0].whole or pair[0].id, pair[0].start)):
        so_far = joined.get(piece.whole or piece.id, Hypothesis([]))
        joined[piece.whole or piece.id] = Hypothesis(
            so_far.tokens + hypothesis.tokens, so_far.complete and hypothesis.complete
        )
    return joined
