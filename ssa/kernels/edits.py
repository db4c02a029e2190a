"""Weighted edit alignment."""

import numpy as np

from ssa.kernels.compiling import kernel

_PAIR, _INSERT, _DELETE = range(3)


@kernel
def _align(
    ref: np.ndarray, hyp: np.ndarray, gap: int, swap: int, costs: np.ndarray, moves: np.ndarray, pairs: np.ndarray
) -> int:
    for j in range(len(hyp) + 1):
        costs[j], moves[0, j] = gap * j, _INSERT
    for i in range(1, len(ref) + 1):
        diagonal, costs[0], moves[i, 0] = costs[0], gap * i, _DELETE
        for j in range(1, len(hyp) + 1):
            best, move = diagonal + swap * (ref[i - 1] != hyp[j - 1]), _PAIR
            if costs[j - 1] + gap < best:
                best, move = costs[j - 1] + gap, _INSERT
            if costs[j] + gap < best:
                best, move = costs[j] + gap, _DELETE
            diagonal, costs[j], moves[i, j] = costs[j], best, move
    i, j, count = len(ref), len(hyp), 0
    while i or j:
        move = moves[i, j]
        i, j = i - (move != _INSERT), j - (move != _DELETE)
        pairs[count, 0] = -1 if move == _INSERT else i
        pairs[count, 1] = -1 if move == _DELETE else j
        count += 1
    return count


def cheapest_edits(ref: np.ndarray, hyp: np.ndarray, gap: int, swap: int) -> np.ndarray:
    """Pairs of positions, (steps, 2), with -1 opposite an insertion or a deletion."""
    moves = np.empty((len(ref) + 1, len(hyp) + 1), np.int8)
    pairs = np.empty((len(ref) + len(hyp), 2), np.int64)
    return pairs[: _align(ref, hyp, gap, swap, np.empty(len(hyp) + 1, np.int64), moves, pairs)][::-1]
