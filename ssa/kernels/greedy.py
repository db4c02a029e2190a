"""Greedy selection of sentences, evaluated lazily.

Each criterion's cost of adding a sentence is `cost(length, load)`. The cost rises with the load, and a
sentence's load can only rise as others are chosen. So an old load bounds the cost from below.
Sentences of one length share a heap of old loads, and only those whose bound could still win are
evaluated again. The choice is exactly that of evaluating them all; ties go to the first.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ssa.kernels.compiling import inline, kernel
from ssa.kernels.cpu.lanes import LANES, either, prefetch

DIVERGENCE, TAYLOR, ENTROPY, GAIN = range(4)
_ITEM = np.dtype([("load", "f8"), ("sentence", "i4"), ("step", "i4")])  # at which the load was computed
_CHILDREN = 4  # of an item in a heap: as many as fill a cache line
_USUAL = 3  # a unit's terms are kept for sentences that have it up to so many times


class _Problem(NamedTuple):
    kind: int
    starts: np.ndarray  # the sentences' unit counts, as compressed rows
    units: np.ndarray
    amounts: np.ndarray
    places: np.ndarray  # of each entry in `terms`, or -1
    terms: np.ndarray  # (units * _USUAL,)
    seconds: np.ndarray
    weights: np.ndarray  # (units,)
    counts: np.ndarray  # (units,) of what is chosen so far; positive


class _Heaps(NamedTuple):
    lengths: np.ndarray  # (heaps,)
    firsts: np.ndarray  # (heaps,) where each begins in `items`
    sizes: np.ndarray
    items: np.ndarray  # _ITEM


@inline
def _term(problem: _Problem, unit: int, more: float) -> float:
    """What so many more of a unit add to a sentence's load."""
    count, weight = problem.counts[unit], problem.weights[unit]
    if problem.kind == DIVERGENCE:
        return -weight * math.log1p(more / count)
    if problem.kind == TAYLOR:
        return -weight * more / count
    if problem.kind == ENTROPY:
        return count * math.log1p(more / count) + more * math.log(count + more)
    return -weight * more / (count * (count + more))


@inline
def _update_terms(problem: _Problem, unit: int) -> None:
    for more in range(1, _USUAL + 1):
        problem.terms[unit * _USUAL + more - 1] = _term(problem, unit, more)


@inline
def _load(problem: _Problem, sentence: int) -> float:
    load, entry, end = 0.0, problem.starts[sentence], problem.starts[sentence + 1]
    while entry < end:
        place = problem.places[np.uintp(entry)]
        if place >= 0:
            load += problem.terms[np.uintp(place)]
        else:
            load += _term(problem, problem.units[entry], problem.amounts[entry])
        entry += 1
    return load / problem.seconds[sentence] if problem.kind == GAIN else load


@inline
def _cost(kind: int, length: float, load: float, total: float, spread: float) -> float:
    """The change in divergence (Murakami, Eq. 4 and 5), or the loss of entropy, or the negated gain."""
    if kind == DIVERGENCE:
        return math.log1p(length / total) + load
    if kind == TAYLOR:
        return length / total + load
    if kind == ENTROPY:
        return (spread + load) / (total + length) - spread / total - math.log1p(length / total)
    return load


@inline
def _is_before(item: Any, load: float, sentence: int) -> bool:
    return (item.load < load) | ((item.load == load) & (item.sentence < sentence))


@inline
def _fetch_ahead(problem: _Problem, heaps: _Heaps, heap: int) -> None:
    """What lies just below the top is evaluated soon, and waiting for memory would take most of the time."""
    items, size = heaps.items[heaps.firsts[heap] :], heaps.sizes[heap]
    for below in range(1, min(size, 1 + _CHILDREN)):
        first = problem.starts[np.uintp(items[below].sentence)]
        for line in range(4):
            prefetch(problem.places, first + line * LANES)
    for below in range(1 + _CHILDREN, min(size, 1 + _CHILDREN + _CHILDREN**2)):
        prefetch(problem.starts, items[below].sentence)


@inline
def _sink(heaps: _Heaps, heap: int, sentence: int, load: float, step: int) -> None:
    """Put a sentence in place of the heap's top."""
    items, size, at = heaps.items[heaps.firsts[heap] :], heaps.sizes[heap], 0
    while _CHILDREN * at + 1 < size:
        first = _CHILDREN * at + 1
        for line in range(_CHILDREN + 1):
            prefetch(items, _CHILDREN * (first + line) + 1)
        least = first
        for n in range(1, _CHILDREN):
            child, held = min(first + n, size - 1), items[np.uintp(least)]
            least = either(_is_before(items[np.uintp(child)], held.load, held.sentence), child, least)
        if not _is_before(items[np.uintp(least)], load, sentence):
            break
        items[np.uintp(at)], at = items[np.uintp(least)], least
    item = items[np.uintp(at)]
    item.load, item.sentence, item.step = load, sentence, step


@inline
def _pop(heaps: _Heaps, heap: int) -> None:
    heaps.sizes[heap] -= 1
    last = heaps.items[heaps.firsts[heap] + heaps.sizes[heap]]
    _sink(heaps, heap, last.sentence, last.load, last.step)


@kernel
def _choose(
    problem: _Problem, heaps: _Heaps, seconds: float, stop_from: int, chosen: np.ndarray, costs: np.ndarray
) -> int:
    total = spread = 0.0
    for unit, count in enumerate(problem.counts):
        _update_terms(problem, unit)
        total, spread = total + count, spread + count * math.log(count)
    lead = 0
    for step in range(len(chosen)):
        best, winner, start = np.inf, -1, lead
        for turn in range(len(heaps.sizes)):
            heap = (start + turn) % len(heaps.sizes)
            while heaps.sizes[heap]:
                top = heaps.items[heaps.firsts[heap]]
                sentence, load = top.sentence, top.load
                cost = _cost(problem.kind, heaps.lengths[heap], load, total, spread)
                if cost > best:
                    break
                if seconds < np.inf and problem.seconds[sentence] > seconds:
                    _pop(heaps, heap)
                elif top.step < step:
                    _fetch_ahead(problem, heaps, heap)
                    _sink(heaps, heap, sentence, _load(problem, sentence), step)
                else:
                    if cost < best or sentence < winner:
                        best, winner, lead = cost, sentence, heap
                    break
        if winner < 0 or (step >= stop_from and best >= 0):
            return step
        chosen[step] = winner
        costs[step] = best
        seconds = seconds - problem.seconds[winner]
        total = total + heaps.lengths[lead]
        spread = spread + heaps.items[heaps.firsts[lead]].load
        _pop(heaps, lead)
        for entry in range(problem.starts[winner], problem.starts[winner + 1]):
            problem.counts[problem.units[entry]] += problem.amounts[entry]
            _update_terms(problem, problem.units[entry])
    return len(chosen)


def greedy(
    kind: int,
    sentences: scipy.sparse.csr_array,
    durations: np.ndarray,
    weights: np.ndarray,
    counts: np.ndarray,
    size: int,
    seconds: float,
    stop_from: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Up to `size` sentences that together last at most `seconds`, in order, and the cost of each.

    From step `stop_from` on, selection ends when no cost is negative. Sentences without units are never chosen.
    """
    lengths = sentences.sum(1).astype(float)
    able = np.flatnonzero(lengths)
    keys = lengths[able] * (kind != GAIN)
    order = able[np.argsort(keys, kind="stable")]
    distinct, sizes = np.unique(keys, return_counts=True)
    items = np.empty(len(order), _ITEM)
    items["load"], items["sentence"], items["step"] = -np.inf, order, -1
    heaps = _Heaps(distinct, sizes.cumsum() - sizes, sizes, items)
    units, amounts = sentences.indices.astype(np.int32, copy=False), sentences.data.astype(np.float32, copy=False)
    whole = amounts.clip(1, _USUAL).astype(np.int8)
    places = np.where(whole == amounts, _USUAL * units + whole - 1, np.int32(-1))
    rows = sentences.indptr.astype(np.int64), units, amounts, places, np.empty(_USUAL * len(counts))
    problem = _Problem(kind, *rows, *(np.array(part, float) for part in (durations, weights, counts)))
    chosen = np.empty(min(size, len(order)), np.int64)
    costs = np.empty(min(size, len(order)))
    count = _choose(problem, heaps, float(seconds), stop_from, chosen, costs)
    return chosen[:count], costs[:count]
