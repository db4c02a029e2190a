"""Words and phones with their times."""

from collections.abc import Iterable
from typing import NamedTuple

from ssa.corpus.utterances import Seconds, Utterance
from ssa.settings.features import FeatureSettings
from ssa.transcript.words import Token as Token


class Hypothesis(NamedTuple):
    tokens: list[Token]
    complete: bool = True  # False if the search reached no end of a sentence, and this is its best so far

    @property
    def words(self) -> list[str]:
        return [token.text for token in self.tokens]


class Segmentation(NamedTuple):
    words: list[Token]
    phones: list[Token]


def frame_edges(utterance: Utterance, settings: FeatureSettings, frames: Iterable[int]) -> list[Seconds]:
    """The time at which each of these frames takes over from the one before: halfway between their centres."""
    origin = utterance.start + (settings.frame_length - settings.frame_shift) / 2
    return [origin + frame * settings.frame_shift for frame in frames]


def rejoined(pieces: Iterable[tuple[Utterance, Hypothesis]]) -> dict[str, Hypothesis]:
    """By utterance id, with the pieces of a long recording as one again."""
    joined: dict[str, Hypothesis] = {}
    for piece, hypothesis in sorted(pieces, key=lambda pair: (pair[0].whole or pair[0].id, pair[0].start)):
        so_far = joined.get(piece.whole or piece.id, Hypothesis([]))
        joined[piece.whole or piece.id] = Hypothesis(
            so_far.tokens + hypothesis.tokens, so_far.complete and hypothesis.complete
        )
    return joined
