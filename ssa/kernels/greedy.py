"""Greedy selection of sentences, evaluated lazily.

Each criterion's cost of adding a sentence is `cost(length, load)`. The cost rises with the load, and a
sentence's load can only rise as others are chosen. So an old load bounds the cost from below.
Sentences of one length share a heap of old loads, and only those whose bound could still win are
evaluated again. The choice is exactly that of evaluating them all; ties go to the first.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ssa.kernels.compiling import inline, kernel

DIVERGENCE, TAYLOR, ENTROPY, GAIN = range(4)


class _Problem(NamedTuple):
    kind: int
    starts: np.ndarray  # the sentences' unit counts, as compressed rows
    units: np.ndarray
    amounts: np.ndarray
    seconds: np.ndarray
    weights: np.ndarray  # (units,)
    counts: np.ndarray  # (units,) of what is chosen so far; positive


class _Heaps(NamedTuple):
    lengths: np.ndarray  # (heaps,)
    firsts: np.ndarray  # (heaps,) where each begins in the arrays below
    sizes: np.ndarray
    sentences: np.ndarray
    loads: np.ndarray
    steps: np.ndarray  # by sentence: when its load was computed


@inline
def _load(problem: _Problem, sentence: int) -> float:
    load = 0.0
    for entry in range(problem.starts[sentence], problem.starts[sentence + 1]):
        unit = np.uintp(problem.units[np.uintp(entry)])
        more = problem.amounts[np.uintp(entry)]
        count = problem.counts[unit]
        if problem.kind == DIVERGENCE:
            load -= problem.weights[unit] * math.log1p(more / count)
        elif problem.kind == TAYLOR:
            load -= problem.weights[unit] * more / count
        elif problem.kind == ENTROPY:
            load += count * math.log1p(more / count) + more * math.log(count + more)
        else:
            load -= problem.weights[unit] * more / (count * (count + more) * problem.seconds[sentence])
    return load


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
def _sink(heaps: _Heaps, heap: int, sentence: int, load: float) -> None:
    """Put a sentence in place of the heap's top."""
    sentences = heaps.sentences[heaps.firsts[heap] :]
    loads = heaps.loads[heaps.firsts[heap] :]
    at = 0
    while 2 * at + 1 < heaps.sizes[heap]:
        child, other = 2 * at + 1, 2 * at + 2
        if other < heaps.sizes[heap] and (loads[other], sentences[other]) < (loads[child], sentences[child]):
            child = other
        if (load, sentence) < (loads[child], sentences[child]):
            break
        sentences[at], loads[at], at = sentences[child], loads[child], child
    sentences[at], loads[at] = sentence, load


@inline
def _pop(heaps: _Heaps, heap: int) -> None:
    heaps.sizes[heap] -= 1
    last = heaps.firsts[heap] + heaps.sizes[heap]
    _sink(heaps, heap, heaps.sentences[last], heaps.loads[last])


@kernel
def _choose(
    problem: _Problem, heaps: _Heaps, seconds: float, stop_from: int, chosen: np.ndarray, costs: np.ndarray
) -> int:
    total = spread = 0.0
    for count in problem.counts:
        total, spread = total + count, spread + count * math.log(count)
    lead = 0
    for step in range(len(chosen)):
        best, winner, start = np.inf, -1, lead
        for turn in range(len(heaps.sizes)):
            heap = (start + turn) % len(heaps.sizes)
            while heaps.sizes[heap]:
                sentence = heaps.sentences[heaps.firsts[heap]]
                load = heaps.loads[heaps.firsts[heap]]
                cost = _cost(problem.kind, heaps.lengths[heap], load, total, spread)
                if cost > best:
                    break
                if problem.seconds[sentence] > seconds:
                    _pop(heaps, heap)
                elif heaps.steps[sentence] < step:
                    heaps.steps[sentence] = step
                    _sink(heaps, heap, sentence, _load(problem, sentence))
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
        spread = spread + heaps.loads[heaps.firsts[lead]]
        _pop(heaps, lead)
        for entry in range(problem.starts[winner], problem.starts[winner + 1]):
            problem.counts[problem.units[entry]] += problem.amounts[entry]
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
    heaps = _Heaps(
        distinct, sizes.cumsum() - sizes, sizes, order, np.full(len(order), -np.inf), np.full(len(lengths), -1)
    )
    rows = (sentences.indptr.astype(np.int64), sentences.indices.astype(np.int32), sentences.data.astype(np.float32))
    problem = _Problem(kind, *rows, *(np.array(part, float) for part in (durations, weights, counts)))
    chosen = np.empty(min(size, len(order)), np.int64)
    costs = np.empty(min(size, len(order)))
    count = _choose(problem, heaps, float(seconds), stop_from, chosen, costs)
    return chosen[:count], costs[:count]
