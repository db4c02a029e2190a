"""The graph of one transcript, with optional pauses, pronunciation variants and other readings."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ssa.acoustic.phones import FILLERS, SILENT, Symbol
from ssa.acoustic.tying import Tying
from ssa.kernels.contexts import OUTSIDE, PhoneGraph, in_context
from ssa.kernels.types import Graph
from ssa.text.lexicon.pronunciations import Lexicon

PAUSE = -1  # in place of a word's position
_INNER_PAUSE = -2  # the same, between the words of one reading
_EITHER, _OTHER_READING = math.log(0.5), math.log(0.1)
Choice = tuple[tuple[str, ...], ...]  # the ways in which one place of a text may be read, the likeliest first
Arcs = list[tuple[int, int, float]]
# One phone at one place: its number, its tag, its word and that word's variant. Words are counted through the
# transcript with all its readings, and pauses are negative.
Slot = tuple[int, int, int, int]
Ends = list[tuple[int, float]]  # the slots from which a path may go on, with the log weight of doing so


class TranscriptGraph(NamedTuple):
    graph: Graph
    slots: np.ndarray  # (slots, 4) as `Slot`
    slot_of: np.ndarray  # (nodes,)
    state_of: np.ndarray  # (nodes,) each node's place in its phone's HMM
    shortest: int  # the frames of the shortest path


def _add_pause(kind: int, ends: Ends, slots: list[Slot], arcs: Arcs) -> Ends:
    """One that may be left out."""
    arcs += [(end, len(slots), weight + _EITHER) for end, weight in ends]
    slots.append((SILENT, 0, kind, 0))
    return [(len(slots) - 1, 0.0), *((end, weight + _EITHER) for end, weight in ends)]


class TranscriptCompiler:
    def __init__(self, tying: Tying, lexicon: Lexicon) -> None:
        self._tying, self._lexicon = tying, lexicon
        self._spellings: dict[str, list[tuple[tuple[Symbol, ...], float]]] = {}
        self._shortest: dict[str, int] = {}
        filler, spoken = (tying.phones.arcs_of(phone) for phone in (SILENT, FILLERS))
        self._moves = np.array([*filler, *spoken], float).reshape(-1, 3)
        self._shapes = np.array([(0, len(filler)), (len(filler), len(self._moves))])
        self._sizes = np.array([tying.phones.silence_states, tying.phones.phone_states])
        self._early = np.array([-np.inf, math.log(tying.phones.skip) if tying.phones.skip else -np.inf])

    def _spell(self, word: str) -> list[tuple[tuple[Symbol, ...], float]]:
        if word not in self._spellings:
            variants = self._lexicon.pronunciations(word)
            self._spellings[word] = [(self._tying.phones.symbols(phones), math.log(p)) for phones, p in variants]
        return self._spellings[word]

    def _add_word(self, word: str, number: int, entries: Ends, slots: list[Slot], arcs: Arcs) -> Ends:
        ends = []
        for variant, (symbols, chance) in enumerate(self._spell(word)):
            first = len(slots)
            slots += [(phone, tag, number, variant) for phone, tag in symbols]
            arcs += [(end, first, weight + chance) for end, weight in entries]
            arcs += [(slot, slot + 1, 0.0) for slot in range(first, len(slots) - 1)]
            ends.append((len(slots) - 1, 0.0))
        return ends

    def _slots(self, choices: Sequence[Choice]) -> tuple[list[Slot], Arcs]:
        slots: list[Slot] = []
        arcs: Arcs = []
        number, entries = 0, _add_pause(PAUSE, [(OUTSIDE, 0.0)], slots, arcs)
        for readings in choices:
            ends: Ends = []
            for rank, reading in enumerate(readings):
                so_far = [(end, weight + _OTHER_READING) for end, weight in entries] if rank else entries
                for place, word in enumerate(reading):
                    so_far = _add_pause(_INNER_PAUSE, so_far, slots, arcs) if place else so_far
                    so_far = self._add_word(word, number, so_far, slots, arcs)
                    number += 1
                ends += so_far
            entries = _add_pause(PAUSE, ends, slots, arcs)
        arcs += [(end, OUTSIDE, weight) for end, weight in entries if end != OUTSIDE]
        return slots, arcs

    def _phone_graph(self, phone_of: np.ndarray, arcs: Arcs) -> PhoneGraph:
        """Fillers are the same beside any phone, and the ends of the recording sound like silence."""
        sources, targets, weights = zip(*arcs)
        ends, is_spoken = np.array([sources, targets]).T.copy(), phone_of >= FILLERS
        phones = np.append(phone_of, SILENT)[ends]
        heard = np.where((phones >= FILLERS) & self._tying.uses_neighbours, phones[:, ::-1], SILENT)
        kinds = is_spoken.view(np.int8)
        hmms = self._sizes[kinds], self._shapes[kinds], self._early[kinds], self._moves
        return PhoneGraph(*hmms, ends, heard, np.array(weights))

    def __call__(self, words: Sequence[str]) -> TranscriptGraph:
        return self.of_choices([((word,),) for word in words])

    def of_choices(self, choices: Sequence[Choice]) -> TranscriptGraph:
        """Nodes are numbered along the text. A `PAUSE` stands before each choice, and one after the last."""
        phones = self._tying.phones
        listed, phone_arcs = self._slots(choices)
        slots = np.fromiter(chain.from_iterable(listed), np.int32, 4 * len(listed)).reshape(-1, 4)
        nodes, *paths = in_context(self._phone_graph(slots[:, 0], phone_arcs))
        slot_of, state_of, left, right = nodes.T
        states = self._tying(np.stack([slots[slot_of, 0], state_of, left, right, slots[slot_of, 1]], 1))
        graph = Graph.from_arcs(states, *paths)
        shortest = sum(min([sum(map(self._fewest_frames, words)) for words in readings]) for readings in choices)
        shortest = shortest or min(3, phones.silence_states)
        return TranscriptGraph(graph, slots, slot_of.astype(np.int32), state_of.astype(np.int8), shortest)

    def _fewest_frames(self, word: str) -> int:
        if word not in self._shortest:
            filler, spoken = min(3, self._tying.phones.silence_states), self._tying.phones.fewest_frames
            self._shortest[word] = min(
                sum(filler if phone < FILLERS else spoken for phone, _ in symbols) for symbols, _ in self._spell(word)
            )
        return self._shortest[word]
