"""Frame scores on demand.

A state that enters the beam stays for a while, so it is scored for the next sixteen frames at
once. The lanes run across frames: mixtures of any size fill them, and a Gaussian's parameters are
read once for all sixteen.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.cpu.lanes import LANES, Lanes, exp, fma, inline, kernel, load, log, maximum, splat, splat_at, store
from ssa.kernels.types import Mixtures, Scores
from ssa.threads import in_parallel

SPARE_ROWS = 3  # of zeros below the features, since dimensions are taken several at a time
_WINDOW = 8 * LANES  # frames; with the overhang, an odd number of cache lines, so rows do not evict one another
_TABLE, _DIAGONAL, _FULL = range(3)


class Gaussians(NamedTuple):
    """Mixtures laid out for the kernels: log density = peak - |scale x + shift|^2.

    `terms` holds a diagonal Gaussian as a scale and a shift for each dimension. It holds a full one
    in bands of four rows: their shifts, then their scales column by column up to the diagonal.
    """

    kind: int
    dim: int  # rounded up
    offsets: np.ndarray  # (states + 1,) int64
    terms: np.ndarray  # (gaussians, size)
    peaks: np.ndarray  # (gaussians,)
    rows: np.ndarray  # (gaussians,) int64: the first feature of each one's view

    @classmethod
    def of(cls, scores: Scores) -> "Gaussians":
        mixtures = scores.mixtures
        if mixtures is None:
            offsets = np.arange(scores.values.shape[1] + 1)
            return cls(_TABLE, 0, offsets, np.empty((0, 0), np.float32), np.empty(0, np.float32), offsets[:0])
        means, (count, dim) = on_host(mixtures.means), mixtures.means.shape
        if mixtures.whiteners is None:
            kind = _DIAGONAL
            padded = dim + dim % 2
            scale = np.sqrt(0.5 / on_host(mixtures.variances))
            terms = np.zeros((count, 2 * padded), np.float32)
            terms[:, : 2 * dim : 2], terms[:, 1 : 2 * dim : 2] = scale, -scale * means
        else:
            kind = _FULL
            padded = dim + -dim % 4
            scale = 0.5**0.5 * on_host(mixtures.whiteners)
            affine = np.zeros((count, 1 + padded, padded), np.float32)
            affine[:, 0, :dim] = -np.einsum("gij,gj->gi", scale, means)
            affine[:, 1 : 1 + dim, :dim] = scale.swapaxes(1, 2)
            terms = np.concatenate([affine[:, : row + 5, row : row + 4] for row in range(0, padded, 4)], 1).reshape(
                count, -1
            )
        offsets, views = mixtures.offsets.cpu().numpy(), mixtures.views.cpu().numpy()
        return cls(kind, padded, offsets, terms, on_host(mixtures.peaks), views * dim)

    def scratch(self) -> np.ndarray:
        """Room for the largest mixture."""
        return np.empty((np.diff(self.offsets).max(), LANES), np.float32)


class Scorer(NamedTuple):
    """One thread's scores, as far as they have been asked for. Frames must be asked for in order."""

    gaussians: Gaussians
    values: np.ndarray  # the features, or the table
    columns: np.ndarray  # a window of those, transposed
    window: np.ndarray  # (1,) the frame at which it starts
    block: np.ndarray  # (states, LANES) each state's latest scores
    since: np.ndarray  # (states,) int32: the frame at which each block starts
    scratch: np.ndarray

    @classmethod
    def of(cls, gaussians: Gaussians, values: np.ndarray) -> "Scorer":
        states = len(gaussians.offsets) - 1
        columns = np.zeros((values.shape[1] + SPARE_ROWS, _WINDOW + LANES), np.float32)
        block = np.empty((states, LANES), np.float32)
        since = np.full(states, -LANES, np.int32)
        return cls(gaussians, values, columns, np.array([-_WINDOW]), block, since, gaussians.scratch())


def on_host(values: Tensor) -> np.ndarray:
    return values.detach().to("cpu", torch.float32).contiguous().numpy()


@inline
def seek(scorer: Scorer, frame: int) -> None:
    """Call before pulling any score of a frame."""
    if frame >= scorer.window[0] + _WINDOW:
        scorer.window[0], rows = frame, scorer.values[frame : frame + _WINDOW + LANES]
        for t in range(len(rows)):
            for d in range(rows.shape[1]):
                scorer.columns[np.uintp(d), np.uintp(t)] = rows[np.uintp(t), np.uintp(d)]


@inline
def _diagonal_distance(terms: np.ndarray, term: int, columns: np.ndarray, at: int, dim: int) -> Lanes:
    width, even, odd = columns.shape[1], splat(0.0), splat(0.0)  # two sums hide the latency of the additions
    for _ in range(dim // 2):
        a = fma(load(columns, at), splat_at(terms, term), splat_at(terms, term + 1))
        b = fma(load(columns, at + width), splat_at(terms, term + 2), splat_at(terms, term + 3))
        even, odd = fma(a, a, even), fma(b, b, odd)
        at, term = at + 2 * width, term + 4
    return even + odd


@inline
def _full_distance(terms: np.ndarray, term: int, columns: np.ndarray, at: int, dim: int) -> Lanes:
    total = splat(0.0)
    for band in range(4, dim + 1, 4):
        a = splat_at(terms, term)
        b = splat_at(terms, term + 1)
        c = splat_at(terms, term + 2)
        d = splat_at(terms, term + 3)
        for column in range(band):
            term, x = term + 4, load(columns, at + column * columns.shape[1])
            a, b = fma(x, splat_at(terms, term), a), fma(x, splat_at(terms, term + 1), b)
            c = fma(x, splat_at(terms, term + 2), c)
            d = fma(x, splat_at(terms, term + 3), d)
        term, total = term + 4, total + (fma(a, a, b * b) + fma(c, c, d * d))
    return total


@inline
def mixture(
    gaussians: Gaussians, state: int, columns: np.ndarray, frame: int, scratch: np.ndarray
) -> tuple[Lanes, Lanes]:
    """Score a state from `frame` on. Its density is exp(top) * total, and `scratch` holds each Gaussian's part."""
    terms, width, dim = gaussians.terms, columns.shape[1], gaussians.dim
    first = gaussians.offsets[state]
    count = gaussians.offsets[state + 1] - gaussians.offsets[state]
    top = splat(-3e38)
    for k in range(count):
        at = gaussians.rows[first + k] * width + frame
        term = (first + k) * terms.shape[1]
        if gaussians.kind == _DIAGONAL:
            joint = splat_at(gaussians.peaks, first + k) - _diagonal_distance(terms, term, columns, at, dim)
        else:
            joint = splat_at(gaussians.peaks, first + k) - _full_distance(terms, term, columns, at, dim)
        store(scratch, k * LANES, joint)
        top = maximum(top, joint)
    total = splat(0.0)
    for k in range(count):
        part = exp(load(scratch, k * LANES) - top)
        store(scratch, k * LANES, part)
        total = total + part
    return top, total


@inline
def pull(scorer: Scorer, state: int, frame: int) -> float:
    """The log density of a frame under a state."""
    row = np.uintp(state)
    lane = frame - scorer.since[row]
    if lane >= LANES:
        column = frame - scorer.window[0]
        if scorer.gaussians.kind != _TABLE:
            top, total = mixture(scorer.gaussians, state, scorer.columns, column, scorer.scratch)
            store(scorer.block, state * LANES, top + log(total))
        else:
            store(scorer.block, state * LANES, load(scorer.columns, state * scorer.columns.shape[1] + column))
        scorer.since[row], lane = frame, 0
    return scorer.block[row, np.uintp(lane)]


@kernel
def _fill(scorer: Scorer, table: np.ndarray) -> None:
    for frame in range(table.shape[0]):
        seek(scorer, frame)
        for state in range(table.shape[1]):
            table[frame, state] = pull(scorer, state, frame)


def table_of(gaussians: Gaussians, values: np.ndarray) -> np.ndarray:
    """All log densities, (frames, states), on the calling thread."""
    table = np.empty((len(values), len(gaussians.offsets) - 1), np.float32)
    _fill(Scorer.of(gaussians, values), table)
    return table


def score(features: Tensor, mixtures: Mixtures) -> Tensor:
    gaussians = Gaussians.of(Scores(features, mixtures))
    values = on_host(features)
    step = 1024
    table = np.empty((len(values), len(mixtures.offsets) - 1), np.float32)

    def fill(begin: int) -> None:
        _fill(Scorer.of(gaussians, values[begin : begin + step]), table[begin : begin + step])

    list(in_parallel(fill, range(0, len(values), step)))
    return torch.from_numpy(table)
