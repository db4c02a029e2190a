"""CMLLR's row-by-row maximisation. Each step is too small for an operation of torch, on any device."""

import math

import numpy as np

from ssa.kernels.compiling import fused_kernel

_SWEEPS = 12


@fused_kernel
def _sweep(
    frames: float, inverses: np.ndarray, rests: np.ndarray, transform: np.ndarray, undo: np.ndarray, work: np.ndarray
) -> None:
    dim = len(undo)
    direction, change = work[0], work[1]
    for i in range(dim):
        direction[:] = 0.0
        for j in range(dim):
            for k in range(dim + 1):
                direction[k] += undo[j, i] * inverses[i, j, k]
        a = b = 0.0
        for j in range(dim):
            a, b = a + undo[j, i] * direction[j], b + undo[j, i] * rests[i, j]
        alpha = 2 * frames / max(b + math.sqrt(b * b + 4 * a * frames), 1e-30)
        change[:] = 0.0
        for j in range(dim + 1):
            value = rests[i, j] + alpha * direction[j]
            step, transform[i, j] = value - transform[i, j], value
            for k in range(dim if j < dim else 0):
                change[k] += step * undo[j, k]
        for j in range(dim):  # Sherman-Morrison
            factor = undo[j, i] / (1 + change[i])
            for k in range(dim):
                undo[j, k] -= factor * change[k]


def best_rows(frames: np.ndarray, inverses: np.ndarray, rests: np.ndarray) -> np.ndarray:
    """A batch of transforms, (batch, dim, dim + 1), from each row's G^-1 and its optimum without the determinant.

    Given the others, a row is w = rest + alpha G^-1 c, where c is its column of A^-1 and
    alpha (c.w) = frames. The positive root keeps the sign of the determinant.
    """
    count, dim = rests.shape[:2]
    transforms, work = np.tile(np.eye(dim, dim + 1), (count, 1, 1)), np.empty((2, dim + 1))
    for n, transform in enumerate(transforms):
        for _ in range(_SWEEPS):
            _sweep(frames[n], inverses[n], rests[n], transform, np.linalg.inv(transform[:, :dim]), work)
    return transforms
