"""Self-attention over one recording. torch's own reaches a quarter of the peak on AMD's processors with AVX-512.

The lanes run across a block of queries, so a softmax is taken down the rows of its scores, with no sum across lanes.
"""

from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import fused_kernel, inline
from ssa.kernels.cpu.lanes import IN_ONE_REGISTER, LANES, aligned, exp, fma, load, maximum, splat, splat_at, store

_BLOCK = LANES * (2 if IN_ONE_REGISTER else 1)  # queries: with four rows, their sums take eight registers


class _Head(NamedTuple):
    """One head's part of the frames, side by side in memory. Rows are padded to a multiple of four."""

    keys: np.ndarray  # (frames, size)
    values: np.ndarray  # (frames, size)
    distances: np.ndarray  # (distances, size)
    block: np.ndarray  # (size, _BLOCK) the queries, and then their results
    scores: np.ndarray  # (frames, _BLOCK)
    by_distance: np.ndarray  # (distances, _BLOCK)


@fused_kernel
def _multiply(left: np.ndarray, down: int, across: int, right: np.ndarray, terms: int, out: np.ndarray) -> None:
    """out = left @ right[:terms], where `left` has those strides."""
    for row in range(0, len(out), 4):
        a = b = c = d = e = f = g = h = splat(0.0)
        for term in range(terms):
            at, low = row * down + term * across, load(right, term * _BLOCK)
            w, x = splat_at(left, at), splat_at(left, at + down)
            y, z = splat_at(left, at + 2 * down), splat_at(left, at + 3 * down)
            a, b = fma(w, low, a), fma(x, low, b)
            c, d = fma(y, low, c), fma(z, low, d)
            if IN_ONE_REGISTER:
                high = load(right, term * _BLOCK + LANES)
                e, f = fma(w, high, e), fma(x, high, f)
                g, h = fma(y, high, g), fma(z, high, h)
        for n, (low, high) in enumerate(((a, e), (b, f), (c, g), (d, h))):
            store(out, (row + n) * _BLOCK, low)
            if IN_ONE_REGISTER:
                store(out, (row + n) * _BLOCK + LANES, high)


@inline
def _add_distances(head: _Head, frames: int, shift: int, last: int) -> None:
    """Key k is at distance k + shift from the first query. Those beyond 0 and `last` count as these."""
    for key in range(frames):
        if 0 < key + shift < last + _BLOCK:
            for query in range(_BLOCK):
                distance = min(max(key + shift - query, 0), last)
                head.scores[key, query] += head.by_distance[np.uintp(distance), query]
        else:
            far = head.by_distance[last if key + shift > 0 else 0]
            for lane in range(0, _BLOCK, LANES):
                at = key * _BLOCK + lane
                store(head.scores, at, load(head.scores, at) + load(far, lane))


@inline
def _softmax(scores: np.ndarray, frames: int) -> None:
    for lane in range(0, _BLOCK, LANES):
        top, total, places = splat(-3e38), splat(0.0), range(lane, frames * _BLOCK, _BLOCK)
        for at in places:
            top = maximum(top, load(scores, at))
        for at in places:
            store(scores, at, exp(load(scores, at) - top))
            total = total + load(scores, at)
        scale = splat(1.0) / total
        for at in places:
            store(scores, at, load(scores, at) * scale)


@inline
def _copy_columns(whole: np.ndarray, first: int, part: np.ndarray) -> None:
    for frame in range(len(whole)):
        for d in range(0, part.shape[1], LANES):
            store(part, frame * part.shape[1] + d, load(whole, frame * whole.shape[1] + first + d))


@fused_kernel
def _attend(
    queries: np.ndarray, keys: np.ndarray, values: np.ndarray, head: _Head, left: int, last: int, out: np.ndarray
) -> None:
    (frames, width), size = queries.shape, len(head.block)
    scale = np.float32(1 / np.sqrt(size))
    for first in range(0, width, size):
        _copy_columns(keys, first, head.keys)
        _copy_columns(values, first, head.values)
        for start in range(0, frames, _BLOCK):
            count = min(_BLOCK, frames - start)
            for query in range(count):
                for d in range(size):
                    head.block[d, query] = scale * queries[np.uintp(start + query), np.uintp(first + d)]
            _multiply(head.keys, size, np.intp(1), head.block, size, head.scores)
            if last >= 0:
                _multiply(head.distances, size, np.intp(1), head.block, size, head.by_distance)
                _add_distances(head, frames, left - start, last)
            _softmax(head.scores, frames)
            _multiply(head.values, np.intp(1), size, head.scores, frames, head.block)
            for query in range(count):
                for d in range(size):
                    out[np.uintp(start + query), np.uintp(first + d)] = head.block[d, query]


def attend(
    queries: np.ndarray, keys: np.ndarray, values: np.ndarray, distances: np.ndarray, left: int, out: np.ndarray
) -> None:
    """The frames are (frames, heads x size), and the size is a multiple of `LANES`.

    `distances` is (distances, size), from `left` frames back on, and is added to the keys. It may have no rows.
    """
    count, size = distances.shape
    frame_rows, distance_rows = (rows + -rows % 4 for rows in (len(queries), count))
    head = _Head(
        keys=aligned(frame_rows, size),
        values=aligned(frame_rows, size),
        distances=aligned(distance_rows, size),
        block=aligned(size, _BLOCK),
        scores=aligned(frame_rows, _BLOCK),
        by_distance=aligned(distance_rows, _BLOCK),
    )
    head.distances[:count] = distances
    _attend(queries, keys, values, head, left, count - 1, out)
