"""When the words of a lattice's best path were said, and how sure each one is."""

from typing import NamedTuple

import numpy as np

from ssa.corpus.utterances import Seconds
from ssa.kernels.lattice import WORD_START, Lattice

_EARLY, _LATE = 0.2, 0.1  # seconds by which a word's label may lie outside the word on a rival path


class WordSpans(NamedTuple):
    links: np.ndarray  # (words,) those of the lattice that name them
    firsts: np.ndarray  # (words,) frames
    ends: np.ndarray


def _frame_count(lattice: Lattice) -> int:
    return int(lattice.frames[lattice.states >= 0].max()) + 1


def word_spans(lattice: Lattice, path: np.ndarray) -> WordSpans:
    """A word lasts from its own mark to that of the next word or pause."""
    marked, named = path[lattice.marks[path] > 0], path[lattice.words[path] >= 0]
    edges = np.append(lattice.frames[lattice.targets[marked]], _frame_count(lattice))
    starts = np.flatnonzero(lattice.marks[marked] == WORD_START)
    count = min(len(starts), len(named))  # a path that is cut short may begin a word without naming it, or the reverse
    return WordSpans(named[:count], edges[starts[:count]], edges[starts[:count] + 1])


def _halfway_to_neighbours(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """So that two occurrences of a word never claim the same link."""
    order = np.concatenate([[-np.inf], np.sort(places), [np.inf]])
    rank = order.searchsorted(places)
    return (places + order[rank - 1]) / 2, (places + order[rank + 1]) / 2


def _mass_between(places: np.ndarray, weights: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    order = places.argsort(kind="stable")
    mass = np.append(0, weights[order].cumsum())
    return mass[places[order].searchsorted(high)] - mass[places[order].searchsorted(low)]


def word_posteriors(lattice: Lattice, spans: WordSpans, link_posteriors: np.ndarray, shift: Seconds) -> np.ndarray:
    """For each span, the posterior of the links that name the same word at about that time."""
    # Each word gets a timeline of its own, end to end, so that one search finds its links near any occurrence.
    origins = lattice.words.astype(float) * (_frame_count(lattice) + 2 * (_EARLY + _LATE) / shift)
    places = origins + lattice.frames[lattice.targets]
    earliest, latest = _halfway_to_neighbours(places[spans.links])
    low = np.maximum(origins[spans.links] + spans.firsts - _EARLY / shift, earliest)
    high = np.minimum(origins[spans.links] + spans.ends + _LATE / shift, latest)
    named = lattice.words >= 0
    return _mass_between(places[named], link_posteriors[named], low, high).clip(0, 1)
