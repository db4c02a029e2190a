"""Merging the states of a transducer from which the same paths lead."""

import numpy as np

from ssa.graphs.fst import DELTA, Fst

_ODD = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)


def _stirred(values: np.ndarray, rounds: int = 2) -> np.ndarray:
    """In place. One round does for values that are hashes already."""
    for factor in _ODD[:rounds]:
        values *= factor
        values ^= values >> np.uint64(31)
    return values


def hashed(*columns: np.ndarray) -> np.ndarray:
    """64 bits for each row. Among ten million rows, two share theirs once in 300,000 times."""
    values = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        values += column.astype(np.uint64)
        values += _ODD[0]
        _stirred(values)
    return values


def _rounded(weights: np.ndarray) -> np.ndarray:
    return (weights.clip(-1e6, 1e6) / DELTA).round().astype(np.int64)


def _distinct(values: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(np.sort(values))))


def minimized(fst: Fst, kinds: np.ndarray | None = None) -> Fst:
    """Moore's algorithm: a state's hash takes in those of its arcs and their targets, until that parts no more.

    Args:
        kinds: Only states of one kind are merged. The more that this parts at the outset, the sooner the work ends.
    """
    arcs, offsets = fst.arcs, fst.offsets
    labels, targets = hashed(arcs.inputs, arcs.outputs, _rounded(arcs.weights)), arcs.targets.astype(np.intp)
    classes, count = hashed(_rounded(fst.final), *([] if kinds is None else [kinds])), -1
    running = np.zeros(len(labels) + 1, np.uint64)
    while count < (count := _distinct(classes)):
        np.cumsum(_stirred(labels + classes.take(targets), 1), out=running[1:])
        classes = _stirred(classes + np.diff(running[offsets]))
    _, firsts, class_of = np.unique(classes, return_index=True, return_inverse=True)
    is_kept = np.zeros(len(classes), bool)
    is_kept[firsts] = True
    numbers, kept = (is_kept.cumsum(dtype=np.int32) - 1)[firsts][class_of], arcs.where(is_kept[arcs.sources])
    return Fst(kept._replace(sources=numbers[kept.sources], targets=numbers[kept.targets]), fst.final[is_kept])
