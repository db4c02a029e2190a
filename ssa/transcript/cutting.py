"""The ways to cut a row of words, phones or frames. Where a cut is due is for each caller to say."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

import numpy as np

from ssa.transcript.tiers import Seconds

Item = TypeVar("Item")
Range = tuple[int, int]  # the first index, and the one after the last


class Timed(Protocol):
    @property
    def start(self) -> Seconds: ...
    @property
    def end(self) -> Seconds: ...


def true_ranges(mask: np.ndarray) -> list[Range]:
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2]))


def run_boundaries(values: np.ndarray) -> np.ndarray:
    """Where each run of equal integers starts, and where the last one ends."""
    return np.flatnonzero(np.diff(values, prepend=values[:1] - 1, append=values[-1:] - 1))


def runs_of(items: Iterable[Item], continues: Callable[[list[Item], Item], bool]) -> list[list[Item]]:
    """Cut from left to right: an item joins the run so far if `continues(run, item)`, and else starts the next."""
    runs: list[list[Item]] = []
    for item in items:
        if runs and continues(runs[-1], item):
            runs[-1].append(item)
        else:
            runs.append([item])
    return runs


def cut_at_best_joints(first: int, end: int, merits: Callable[[int, int], np.ndarray | None]) -> Iterator[Range]:
    """Cut a range in two, and each part again, for as long as a cut is due. The parts come in order.

    Args:
        merits: For a part of two items or more, the merit of each joint between them, or None if it stays whole.
    """
    waiting = [(first, end)]
    while waiting:
        first, end = waiting.pop()
        if end - first < 2 or (found := merits(first, end)) is None:
            yield first, end
        else:
            cut = first + 1 + int(found.argmax())
            waiting += [(cut, end), (first, cut)]


def shorter_sides(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each joint between items with these times, how long the shorter part would be after a cut there."""
    return np.minimum(ends[:-1] - starts[0], ends[-1] - starts[1:])


def span_with_margins(items: Sequence[Timed], first: int, end: int, margin: Seconds) -> tuple[Seconds, Seconds]:
    """The times of `items[first:end]`, with up to `margin` of the pause on each side but no more than half of it."""
    start, stop = items[first].start, items[end - 1].end
    earliest = (items[first - 1].end + start) / 2 if first else -math.inf
    latest = (stop + items[end].start) / 2 if end < len(items) else math.inf
    return max(start - margin, earliest), min(stop + margin, latest)
