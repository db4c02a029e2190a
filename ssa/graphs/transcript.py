"""The graph of one transcript, with optional pauses, pronunciation variants and other readings."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssa.acoustic.phones import FILLERS, SILENT, Symbol
from ssa.acoustic.tying import Tying
from ssa.kernels.types import Graph
from ssa.text.lexicon import Lexicon

PAUSE = -1  # in place of a word's position
_INNER_PAUSE = -2  # the same, between the words of one reading
_START = -1
_EITHER, _OTHER_READING = math.log(0.5), math.log(0.1)
Choice = tuple[tuple[str, ...], ...]  # the ways in which one place of a text may be read, the likeliest first
Arcs = list[tuple[int, int, float]]
Ends = list[tuple[int, float]]  # the slots from which a path may go on, with the log weight of doing so


class Slot(NamedTuple):
    """One phone at one place in the transcript."""

    phone: int
    tag: int
    word: int  # its position in the transcript, counting the words of every reading; negative for a pause
    variant: int


class TranscriptGraph(NamedTuple):
    graph: Graph
    slots: np.ndarray  # (slots, 4) as `Slot`
    slot_of: np.ndarray  # (nodes,)
    state_of: np.ndarray  # (nodes,) each node's place in its phone's HMM
    shortest: int  # the frames of the shortest path


def _add_pause(kind: int, ends: Ends, slots: list[Slot], arcs: Arcs) -> Ends:
    """One that may be left out."""
    arcs += [(end, len(slots), weight + _EITHER) for end, weight in ends]
    slots.append(Slot(SILENT, 0, kind, 0))
    return [(len(slots) - 1, 0.0), *((end, weight + _EITHER) for end, weight in ends)]


class TranscriptCompiler:
    def __init__(self, tying: Tying, lexicon: Lexicon) -> None:
        self._tying, self._lexicon = tying, lexicon
        self._spellings: dict[str, list[tuple[tuple[Symbol, ...], float]]] = {}
        self._shortest: dict[str, int] = {}

    def _spell(self, word: str) -> list[tuple[tuple[Symbol, ...], float]]:
        if word not in self._spellings:
            variants = self._lexicon.pronunciations(word)
            self._spellings[word] = [(self._tying.phones.symbols(phones), math.log(p)) for phones, p in variants]
        return self._spellings[word]

    def _add_word(self, word: str, number: int, entries: Ends, slots: list[Slot], arcs: Arcs) -> Ends:
        ends = []
        for variant, (symbols, chance) in enumerate(self._spell(word)):
            first = len(slots)
            slots += [Slot(phone, tag, number, variant) for phone, tag in symbols]
            arcs += [(end, first, weight + chance) for end, weight in entries]
            arcs += [(slot, slot + 1, 0.0) for slot in range(first, len(slots) - 1)]
            ends.append((len(slots) - 1, 0.0))
        return ends

    def _slots(self, choices: Sequence[Choice]) -> tuple[list[Slot], Arcs]:
        """The phone-level graph. Arcs from `_START` begin a path, and arcs to it end one."""
        slots: list[Slot] = []
        arcs: Arcs = []
        number, entries = 0, _add_pause(PAUSE, [(_START, 0.0)], slots, arcs)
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
        arcs += [(end, _START, weight) for end, weight in entries if end != _START]
        return slots, arcs

    def _in_context(self, slots: list[Slot], arcs: Arcs) -> tuple[list[tuple[int, int, int]], Arcs]:
        """A copy (slot, left, right) of each slot for each pair of neighbours, and the arcs between copies."""
        if not self._tying.uses_neighbours:
            return [(slot, SILENT, SILENT) for slot in range(len(slots))], arcs
        phones = [*(slot.phone for slot in slots), SILENT]  # so that `_START` sounds like silence

        def context_phone(slot: int, neighbour: int) -> int:
            return phones[neighbour] if phones[slot] >= FILLERS else SILENT

        lefts: list[dict[int, None]] = [{} for _ in phones]
        rights: list[dict[int, None]] = [{} for _ in phones]
        for source, target, _ in arcs:
            lefts[target][context_phone(target, source)] = rights[source][context_phone(source, target)] = None
        copies = [(slot, left, right) for slot in range(len(slots)) for left in lefts[slot] for right in rights[slot]]
        number = {copy: i for i, copy in enumerate(copies)} | {(_START, SILENT, SILENT): _START}
        return copies, [
            (
                number[source, left, context_phone(source, target)],
                number[target, context_phone(target, source), right],
                weight,
            )
            for source, target, weight in arcs
            for left in lefts[source]
            for right in rights[target]
        ]

    def __call__(self, words: Sequence[str]) -> TranscriptGraph:
        return self.of_choices([((word,),) for word in words])

    def of_choices(self, choices: Sequence[Choice]) -> TranscriptGraph:
        """Nodes are numbered along the text. A `PAUSE` stands before each choice, and one after the last."""
        phones = self._tying.phones
        listed, phone_arcs = self._slots(choices)
        copied, copy_arcs = self._in_context(listed, phone_arcs)
        slots = np.array(listed, np.int32)
        copies = np.array(copied)
        arcs = np.array(copy_arcs)
        filler = slots[copies[:, 0], 0] < FILLERS
        sizes = np.where(filler, phones.silence_states, phones.phone_states)
        firsts = sizes.cumsum() - sizes
        slot_of, left, right = np.repeat(copies, sizes, 0).T
        state_of = np.arange(sizes.sum()) - np.repeat(firsts, sizes)
        states = self._tying(np.stack([slots[slot_of, 0], state_of, left, right, slots[slot_of, 1]], 1))

        source = arcs[:, 0].astype(int)
        target = arcs[:, 1].astype(int)
        weight = arcs[:, 2]
        lasts, inner = firsts + sizes - 1, (source != _START) & (target != _START)
        start, final = np.full((2, len(states)), -np.inf)
        start[firsts[target[source == _START]]] = weight[source == _START]
        final[lasts[source[target == _START]]] = weight[target == _START]
        moves = [np.stack([lasts[source[inner]], firsts[target[inner]], weight[inner]], 1)]
        for phone, these in ((SILENT, filler), (FILLERS, ~filler)):
            shape = np.array(phones.arcs_of(phone)).reshape(-1, 3)
            moves.append((firsts[these, None, None] * [1, 1, 0] + shape).reshape(-1, 3))
        sources, targets, weights = np.concatenate(moves).T
        graph = Graph.from_arcs(states, start, final, sources.astype(int), targets, weights)
        shortest = sum(min([sum(map(self._fewest_frames, words)) for words in readings]) for readings in choices)
        shortest = shortest or min(3, phones.silence_states)
        return TranscriptGraph(graph, slots, slot_of.astype(np.int32), state_of.astype(np.int8), shortest)

    def _fewest_frames(self, word: str) -> int:
        if word not in self._shortest:
            filler, spoken = min(3, self._tying.phones.silence_states), self._tying.phones.phone_states
            self._shortest[word] = min(
                sum(filler if phone < FILLERS else spoken for phone, _ in symbols) for symbols, _ in self._spell(word)
            )
        return self._shortest[word]
