"""Weighted sums of outer products: the bulk of the work in MLLR, CMLLR and MLLT."""

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.compiling import fused_kernel
from ssa.threads import in_parallel

_TILE, _DEPTH = 64, 8  # entries of the triangle, whose sums stay in the first-level cache; points at a time
_WORTH_PACKING, _WORTH_THREADS = 200, 1500  # points
_ROUNDING = 1e-6  # of single precision
WIDE = 65  # columns, above which a form for each row is dear enough to look for a shortcut


@fused_kernel
def _add_tile(
    weights: np.ndarray, points: np.ndarray, rows: np.ndarray, columns: np.ndarray, z: np.ndarray, sums: np.ndarray
) -> None:
    for n in range(0, len(points), _DEPTH):
        for k in range(_DEPTH):
            point = points[n + k]
            for e in range(_TILE):
                z[np.uintp(k * _TILE + e)] = point[rows[e]] * point[columns[e]]
        for i in range(weights.shape[1]):
            w, row = weights[n:, i], sums[i]
            w0 = w[0]
            w1 = w[1]
            w2 = w[2]
            w3 = w[3]
            w4 = w[4]
            w5 = w[5]
            w6 = w[6]
            w7 = w[7]
            for e in range(len(row)):
                low = w0 * z[e] + w1 * z[e + _TILE] + w2 * z[e + 2 * _TILE] + w3 * z[e + 3 * _TILE]
                row[e] += (
                    low + w4 * z[e + 4 * _TILE] + w5 * z[e + 5 * _TILE] + w6 * z[e + 6 * _TILE] + w7 * z[e + 7 * _TILE]
                )


def _triangles(weights: Tensor, points: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
    padded = [np.pad(part.contiguous().numpy(), ((0, -len(part) % _DEPTH), (0, 0))) for part in (weights, points)]
    tiles = [
        np.pad(part.numpy(), (0, -len(part) % _TILE)).astype(np.uint32).reshape(-1, _TILE) for part in (rows, columns)
    ]
    sums = np.zeros((len(tiles[0]), weights.shape[1], _TILE))

    def work(tile: int) -> None:
        _add_tile(*padded, tiles[0][tile], tiles[1][tile], np.empty(_DEPTH * _TILE), sums[tile])

    list((in_parallel if len(points) > _WORTH_THREADS else map)(work, range(len(sums))))
    return torch.from_numpy(sums).transpose(0, 1).flatten(1)[:, : len(rows)]


def common_factors(rows: Tensor) -> Tensor | None:
    """If each of `rows`, (..., count, size), is a positive multiple of the first: those factors, (..., count).

    That is so for the terms of a model whose Gaussians all have the same variances.
    """
    sizes = rows.abs().sum(-1)
    factors = sizes / sizes[..., :1]
    misfit = torch.addcmul(rows, factors[..., None], rows[..., :1, :], value=-1).abs().sum(-1)
    return factors if bool((misfit < _ROUNDING * sizes).all()) else None


def weighted_outer(weights: Tensor, points: Tensor) -> Tensor:
    """sum_n weights[n, i] points[n] points[n]^T for each i, in float64."""
    size = points.shape[1]
    if size > WIDE and (factors := common_factors(weights.T)) is not None:
        return factors[:, None, None] * ((weights[:, 0] * points.T) @ points)
    if len(points) < _WORTH_PACKING:
        return (weights.T[:, None] * points.T) @ points
    rows, columns = torch.triu_indices(size, size, device=points.device)
    if points.is_cpu:
        packed = _triangles(weights, points, rows, columns)
    else:
        packed = weights.new_zeros(weights.shape[1], len(rows))
        for part, its_weights in zip(points.split(1 << 15), weights.split(1 << 15)):
            packed.addmm_(its_weights.T, part[:, rows] * part[:, columns])
    places = rows.new_empty(size, size)
    places[rows, columns] = places[columns, rows] = torch.arange(len(rows), device=rows.device)
    return packed.index_select(1, places.flatten()).unflatten(1, (size, size))
