"""A term as a small graph, each of whose nodes stands for all the tied states that may be said there.

Nobody knows which phones come before and after a term, nor its tones if it was typed without them.
"""

from collections.abc import Sequence
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ssa.acoustic.phones import FILLERS, SILENT
from ssa.acoustic.tying import Tying
from ssa.kernels.types import Graph
from ssa.keywords.frame_costs import FrameCosts
from ssa.keywords.terms import Written
from ssa.text.lexicon.phone_sets import Phones
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.tones import is_vowel

_MOST_VARIANTS = 8
_GOING_ON = 30.0  # earned in a second of a spoken term, whose frames fit nothing as well as a state does
_PHONE = 0.065  # seconds
_ELIDED, _HURRIED = -2.0, -0.3  # the log weights of leaving out a vowel at the edge of a word, and a phone's last state


class Pattern(NamedTuple):
    graph: Graph  # whose states are places in `rows`
    rows: list[np.ndarray]  # tied states; a node fits a frame as well as the best of its row
    seconds: float  # that it may be expected to last
    handicaps: np.ndarray | None = None  # (nodes, states of a row) costs that are added to theirs

    def costs(self, table: np.ndarray) -> np.ndarray:
        """From (states, frames) to (nodes, frames)."""
        if self.handicaps is None:
            return np.stack([table[row].min(0) for row in self.rows])
        return np.stack([(table[row] + own[:, None]).min(0) for row, own in zip(self.rows, self.handicaps)])


class _Slot(NamedTuple):
    phones: list[int]  # any one of these
    tag: int
    absent: float  # the log weight of passing over it


def _with_any_tone(name: str, tying: Tying, lexicon: Lexicon) -> list[int]:
    features = lexicon.orthography.features_of
    wanted = features(name)._replace(tone="")
    return [number for number, other in enumerate(tying.phones.names) if features(other)._replace(tone="") == wanted]


def _slots(term: Written, spoken: Sequence[Phones], tying: Tying, lexicon: Lexicon) -> list[_Slot]:
    slots = list[_Slot]()
    for place, word in enumerate(spoken):
        starts, ends = place > 0 or term.starts_word, place < len(spoken) - 1 or term.ends_word
        slots += [_Slot([SILENT], 0, 0.0)] * (place > 0)
        for at, (name, (number, tag)) in enumerate(zip(word, tying.phones.symbols(word, starts=starts, ends=ends))):
            at_edge = len(word) > 2 and ((starts and at == 0) or (ends and at == len(word) - 1))
            phones = [number] if term.has_tone else _with_any_tone(name, tying, lexicon)
            slots.append(_Slot(phones, tag, _ELIDED if at_edge and is_vowel(name) else -np.inf))
    return slots


def _neighbours(slots: Sequence[_Slot], tying: Tying) -> list[int]:
    """The phones that may come next, if these are the slots on one side from the nearest on."""
    if not slots:
        return list(range(len(tying.phones.names)))
    return slots[0].phones + (slots[1].phones if slots[0].phones == [SILENT] else [])


def _rows(slots: Sequence[_Slot], place: int, tying: Tying) -> list[np.ndarray]:
    """For each state of one slot's HMM. A pause has a single row."""
    if (slot := slots[place]).phones[0] < FILLERS:
        return [np.flatnonzero(tying.phone_of_state == slot.phones[0])]
    lefts, rights = _neighbours(slots[:place][::-1], tying), _neighbours(slots[place + 1 :], tying)
    return [
        np.unique(tying(np.array(list(product(slot.phones, [state], lefts, rights, [slot.tag])))))
        for state in range(tying.phones.phone_states)
    ]


def _pattern(slots: Sequence[_Slot], tying: Tying) -> Pattern:
    rows, arcs = list[np.ndarray](), list[tuple[int, int, float]]()
    entries = [(-1, 0.0)]  # the nodes from which the next slot is reached, where -1 is the start
    for place, slot in enumerate(slots):
        first = len(rows)
        rows += _rows(slots, place, tying)
        arcs += [(node, first, weight) for node, weight in entries]
        arcs += [(node, node + 1, 0.0) for node in range(first, len(rows) - 1)]
        passing = [(node, weight + slot.absent) for node, weight in entries if slot.absent > -np.inf]
        early = [(node, _HURRIED) for node in range(first, len(rows) - 1) if tying.phones.skip]
        entries = [*passing, *early, (len(rows) - 1, 0.0)]
    start, final = np.full((2, len(rows)), -np.inf)
    sources, targets, weights = map(np.array, zip(*arcs))
    start[targets[sources < 0]] = weights[sources < 0]
    final[[node for node, _ in entries]] = [weight for _, weight in entries]
    inner = (field[sources >= 0] for field in (sources, targets, weights))
    graph = Graph.from_arcs(np.arange(len(rows)), start, final, *inner)
    return Pattern(graph, rows, _PHONE * sum(slot.phones != [SILENT] for slot in slots))


def patterns_of(term: Written, tying: Tying, lexicon: Lexicon) -> list[Pattern]:
    """One for each way to pronounce it. The lexicon must have its words."""
    variants = product(*([phones for phones, _ in lexicon.pronunciations(word)] for word in term.words))
    return [_pattern(_slots(term, spoken, tying, lexicon), tying) for spoken in islice(variants, _MOST_VARIANTS)]


def pattern_like(example: FrameCosts, frame_shift: float) -> Pattern:
    """With a node for each frame of a recording. A path may stay at one, or pass over every other.

    Two frames differ by the least that they cost together in any one state.
    """
    nodes = np.arange(len(example.states))
    start, final = (np.where(nodes == edge, 0, -np.inf) for edge in (0, nodes[-1]))
    sources, targets = np.append(nodes[:-1], nodes[:-2]), np.append(nodes[1:], nodes[2:])
    graph = Graph.from_arcs(nodes, start, final, sources, targets, np.full(len(sources), _GOING_ON * frame_shift))
    return Pattern(graph, list(example.states), len(nodes) * frame_shift, example.costs)
