"""A typed transcript's graph, with the places between its words at which a search may leave the text."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssa.graphs.transcript import PAUSE, Choice, TranscriptCompiler, TranscriptGraph
from ssa.kernels.cpu.gaps import Places
from ssa.text.orthography.words import Written

GAP = -3  # in place of a word's number


class Text(NamedTuple):
    """A transcript as a row of choices: one for each word, or for each piece that has several readings."""

    pieces: Sequence[Written]
    choices: list[Choice]
    piece_of_choice: list[int]
    words: list[str]  # of all readings, as the graph numbers them

    @classmethod
    def of(cls, pieces: Sequence[Written]) -> "Text":
        choices: list[Choice] = []
        owners: list[int] = []
        for number, (_, readings) in enumerate(pieces):
            added = [readings] if len(readings) > 1 else [((word,),) for word in readings[0]]
            choices += added
            owners += [number] * len(added)
        return cls(pieces, choices, owners, [word for readings in choices for words in readings for word in words])


class GapGraph(NamedTuple):
    """Place p lies before choice p. The arrays by node go on through the gaps, which follow the graph's own nodes."""

    plain: TranscriptGraph
    places: Places
    place_of: np.ndarray
    word_of: np.ndarray  # negative for a pause or a `GAP`

    @classmethod
    def of(cls, text: Text, compiler: TranscriptCompiler) -> "GapGraph":
        plain = compiler.of_choices(text.choices)
        is_pause = plain.slots[:, 2] == PAUSE
        pauses = np.flatnonzero(is_pause)
        of_node = (is_pause.cumsum(dtype=np.int32) - 1)[plain.slot_of]
        firsts, ends = plain.slot_of.searchsorted([pauses, pauses + 1]).astype(np.int32)
        place_of = np.concatenate([of_node, np.arange(len(pauses), dtype=np.int32)])
        word_of = np.concatenate([plain.slots[plain.slot_of, 2], np.full(len(pauses), GAP, np.int32)])
        return cls(plain, Places(of_node, firsts, ends - 1), place_of, word_of)

    @property
    def last_place(self) -> int:
        return len(self.places.firsts) - 1

    def gap(self, place: int) -> int:
        """Its node."""
        return len(self.plain.slot_of) + place
