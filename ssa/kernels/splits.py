"""The best question at a node of a decision tree. A row of sums is a count, then first and second moments."""

import math
from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import inline, kernel

_FACTORS = 16  # variances that share a logarithm; the product of many more could overflow


class Contexts(NamedTuple):
    sums: np.ndarray  # (contexts, 1 + 2 * dim)
    visits: np.ndarray  # (contexts,)
    floor: np.ndarray  # (dim,) of the variances
    fewest: float  # visits on each side of a split


class _Room(NamedTuple):
    sums: np.ndarray  # (values, 1 + 2 * dim)
    visits: np.ndarray  # (values,)
    present: np.ndarray  # the values that occur
    parts: np.ndarray  # (4, 1 + 2 * dim) the sums of all, of those that say yes and no; and variances


@inline
def _likelihood(sums: np.ndarray, floor: np.ndarray, variances: np.ndarray) -> float:
    """Of frames under their own Gaussian, less a constant for each frame."""
    dim, share = len(floor), 1 / max(sums[0], 1e-9)
    for d in range(dim):
        mean = sums[np.uintp(1 + d)] * share
        variances[d] = max(sums[np.uintp(1 + dim + d)] * share - mean * mean, floor[d])
    total = 0.0
    for first in range(0, dim, _FACTORS):
        product = 1.0
        for d in range(first, min(first + _FACTORS, dim)):
            product *= variances[np.uintp(d)]
        total += math.log(product)
    return -0.5 * sums[0] * total


@inline
def _add(total: np.ndarray, row: np.ndarray) -> None:
    for d in range(len(row)):
        total[d] += row[d]


@kernel
def _best(
    contexts: Contexts, rows: np.ndarray, values: np.ndarray, questions: np.ndarray, room: _Room
) -> tuple[float, int]:
    whole, yes, no, variances = room.parts[0], room.parts[1], room.parts[2], room.parts[3]
    for i in range(len(rows)):
        _add(room.sums[values[i]], contexts.sums[rows[i]])
        room.visits[values[i]] += contexts.visits[rows[i]]
    count, visits = 0, 0.0
    for value in range(len(room.visits)):
        if room.visits[value] > 0:
            room.present[count], count, visits = value, count + 1, visits + room.visits[value]
            _add(whole, room.sums[value])
    before, best, choice = _likelihood(whole, contexts.floor, variances), np.float32(-np.inf), -1
    for question in range(len(questions)):
        seen = 0.0
        for value in room.present[:count]:
            seen += room.visits[value] * questions[question, value]
        if min(seen, visits - seen) >= contexts.fewest:
            yes[:] = no[:] = 0.0
            for value in room.present[:count]:
                _add(yes if questions[question, value] else no, room.sums[value])
            after = _likelihood(yes, contexts.floor, variances) + _likelihood(no, contexts.floor, variances)
            if np.float32(after - before) > best:  # so that splits which are really the same tie
                best, choice = np.float32(after - before), question
    return float(best), choice


def best_question(contexts: Contexts, rows: np.ndarray, values: np.ndarray, questions: np.ndarray) -> tuple[float, int]:
    """Its gain and its row among `questions`, for the contexts in `rows`; -inf if none may be asked.

    Many questions part a few contexts alike. The first of them, the narrowest, is taken.
    """
    count, width = questions.shape[1], contexts.sums.shape[1]
    room = _Room(np.zeros((count, width)), np.zeros(count), np.empty(count, np.int64), np.zeros((4, width)))
    return _best(contexts, rows, values, questions, room)
