"""Dynamic time warping of many pairs of utterances, on all cores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.compiling import kernel
from ssa.kernels.cpu.lanes import LANES, fma, load, splat, splat_at, store
from ssa.kernels.cpu.scoring import on_host
from ssa.threads import in_parallel

LARGEST_TABLE = 1 << 28  # pairs of frames in one warp: two utterances of 160 s
_BOTH, _FIRST, _SECOND = range(3)


class Warp(NamedTuple):
    """The paths of all pairs, as matched frames of the two sides' concatenations."""

    first: Tensor
    second: Tensor
    costs: Tensor  # (pairs,) the sum of squared distances along each path


@kernel
def _warp(
    first: np.ndarray,
    columns: np.ndarray,
    distances: np.ndarray,
    totals: np.ndarray,
    moves: np.ndarray,
    path: np.ndarray,
) -> tuple[float, int]:
    (rows, dim), count, width = first.shape, moves.shape[1], columns.shape[1]
    totals[:] = np.inf
    for i in range(rows):
        for j in range(0, count, LANES):
            distance = splat(0.0)
            for d in range(dim):
                away = load(columns, d * width + j) - splat_at(first, i * dim + d)
                distance = fma(away, away, distance)
            store(distances, j, distance)
        diagonal, left = 0.0 if i == 0 else np.inf, np.inf
        for j in range(count):
            best, move = (diagonal, _BOTH) if diagonal <= totals[j] else (totals[j], _FIRST)
            if left < best:
                best, move = left, _SECOND
            diagonal, left = totals[j], best + distances[j]
            totals[j], moves[i, j] = left, move
    i, j, steps = rows - 1, count - 1, 0
    while i >= 0 and j >= 0:
        path[steps, 0], path[steps, 1] = i, j
        i, j, steps = i - (moves[i, j] != _SECOND), j - (moves[i, j] != _FIRST), steps + 1
    return totals[count - 1], steps


def warp(first: Tensor, second: Tensor, pairs: Sequence[tuple[range, range]]) -> Warp:
    """For each pair of frame ranges, the path from corner to corner with the least sum of squared distances."""
    sides = on_host(first), on_host(second)

    def one(pair: tuple[range, range]) -> tuple[np.ndarray, float]:
        a, b = (side[span.start : span.stop] for side, span in zip(sides, pair))
        columns = np.pad(b.T, ((0, 0), (0, -len(b) % LANES))).copy()
        path = np.empty((len(a) + len(b), 2), np.int64)
        cost, steps = _warp(
            a,
            columns,
            np.empty(columns.shape[1], np.float32),
            np.empty(len(b)),
            np.empty((len(a), len(b)), np.int8),
            path,
        )
        return path[:steps][::-1] + np.array([pair[0].start, pair[1].start]), cost

    paths, costs = zip(*in_parallel(one, pairs))
    matched = torch.from_numpy(np.concatenate(paths)).to(first.device)
    return Warp(matched[:, 0], matched[:, 1], torch.tensor(costs, dtype=torch.float64))
