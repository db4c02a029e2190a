"""Frame scores on demand.

A state that enters the beam stays for a while, so it is scored for the next sixteen frames at
once. The lanes run across frames: mixtures of any size fill them, and a Gaussian's parameters are
read once for all sixteen.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.compiling import inline, kernel
from ssa.kernels.cpu.lanes import (
    IN_ONE_REGISTER,
    LANES,
    Lanes,
    aligned,
    copy_pair,
    either,
    exp,
    fma,
    load,
    log,
    maximum,
    pair_at,
    pair_sums,
    splat,
    splat_at,
    store,
)
from ssa.kernels.types import Mixtures, Scores
from ssa.threads import in_parallel

WINDOW = 8 * LANES  # frames; with the overhang, no power of two, so rows do not evict one another
_TABLE, _DIAGONAL, _FULL = range(3)


class Gaussians(NamedTuple):
    """Mixtures laid out for the kernels: log density = peak - |scale x + shift|^2.

    `terms` holds a diagonal Gaussian as two scales and two shifts for each pair of dimensions. It holds a full one
    in bands of four rows: their shifts, then their scales column by column up to the diagonal.
    """

    kind: int
    dim: int
    height: int  # the rows of `columns` for each view
    offsets: np.ndarray  # (states + 1,) int64
    terms: np.ndarray  # (gaussians, size)
    peaks: np.ndarray  # (gaussians,)
    views: np.ndarray  # (gaussians,) int64

    @classmethod
    def of(cls, scores: Scores) -> "Gaussians":
        mixtures = scores.mixtures
        if mixtures is None:
            offsets = np.arange(scores.values.shape[1] + 1)
            return cls(_TABLE, 1, 0, offsets, np.empty((0, 0), np.float32), np.empty(0, np.float32), offsets[:0])
        means, (count, dim) = on_host(mixtures.means), mixtures.means.shape
        if mixtures.whiteners is None:
            kind, height = _DIAGONAL, (dim + 1) // 2
            scale = np.sqrt(0.5 / on_host(mixtures.variances))
            parts = (np.pad(part, ((0, 0), (0, 1))) if dim % 2 else part for part in (scale, -scale * means))
            terms = np.stack([part.view(np.int64) for part in parts], 2).view(np.float32)
        else:
            kind, height = _FULL, dim + -dim % 4
            scale = 0.5**0.5 * on_host(mixtures.whiteners)
            affine = np.zeros((count, 1 + height, height), np.float32)
            affine[:, 0, :dim] = -np.einsum("gij,gj->gi", scale, means)
            affine[:, 1 : 1 + dim, :dim] = scale.swapaxes(1, 2)
            terms = np.concatenate([affine[:, : row + 5, row : row + 4] for row in range(0, height, 4)], 1)
        offsets, views = mixtures.offsets.cpu().numpy(), mixtures.views.cpu().numpy()
        return cls(kind, dim, height, offsets, terms.reshape(count, -1), on_host(mixtures.peaks), views)

    def scratch(self) -> np.ndarray:
        """Room for the largest mixture."""
        return aligned(np.diff(self.offsets).max(), LANES)

    def columns(self, features: int, frames: int) -> np.ndarray:
        """Room for so many frames, transposed. For diagonal Gaussians, two dimensions take turns along each row."""
        return aligned(features // self.dim * self.height, 2 * frames if self.kind == _DIAGONAL else frames)


class Scorer(NamedTuple):
    """One thread's scores, as far as they have been asked for. Frames must be asked for in order."""

    gaussians: Gaussians
    values: np.ndarray  # the features, or the table
    columns: np.ndarray  # a window of the features
    window: np.ndarray  # (1,) the frame at which it starts
    block: np.ndarray  # (states, LANES) each state's latest scores
    since: np.ndarray  # (states,) int32: the frame at which each block starts
    stale: np.ndarray  # (states + 1,) uint32: those whose blocks are to be filled
    scratch: np.ndarray

    @classmethod
    def of(cls, gaussians: Gaussians, values: np.ndarray) -> "Scorer":
        states = len(gaussians.offsets) - 1
        columns, since = gaussians.columns(values.shape[1], WINDOW + LANES), np.full(states, -LANES, np.int32)
        block, stale = aligned(states, LANES), np.empty(states + 1, np.uint32)
        return cls(gaussians, values, columns, np.array([-WINDOW]), block, since, stale, gaussians.scratch())


def on_host(values: Tensor) -> np.ndarray:
    """Laid out on their own device, where a transposition costs least."""
    return values.detach().float().contiguous().cpu().numpy()


@inline
def put(gaussians: Gaussians, columns: np.ndarray, frame: int, features: np.ndarray) -> None:
    """Write one frame into `Gaussians.columns`."""
    row = first = 0
    while row < len(columns):
        if gaussians.kind == _FULL:
            for d in range(gaussians.dim):
                columns[np.uintp(row + d), np.uintp(frame)] = features[np.uintp(first + d)]
        else:
            for pair in range(gaussians.dim // 2):
                copy_pair(features, first + 2 * pair, columns, (row + pair) * columns.shape[1] + 2 * frame)
            if gaussians.dim % 2:
                columns[row + gaussians.height - 1, 2 * frame] = features[first + gaussians.dim - 1]
        row, first = row + gaussians.height, first + gaussians.dim


@inline
def seek(scorer: Scorer, frame: int) -> None:
    """Call before pulling any score of a frame."""
    if frame >= scorer.window[0] + WINDOW:
        scorer.window[0], rows = frame, scorer.values[frame : frame + WINDOW + LANES]
        for t in range(len(rows)):
            put(scorer.gaussians, scorer.columns, t, rows[t])


@inline
def _diagonal_distances(
    terms: np.ndarray, term: int, other: int, columns: np.ndarray, at: int, other_at: int, height: int
) -> tuple[Lanes, Lanes]:
    """Of two Gaussians. With their early and late frames, that is four sums, which hides the latency of each."""
    early = late = other_early = other_late = splat(0.0)
    for _ in range(height):
        scale, shift = pair_at(terms, term), pair_at(terms, term + 2)
        a, b = fma(load(columns, at), scale, shift), fma(load(columns, at + LANES), scale, shift)
        scale, shift = pair_at(terms, other), pair_at(terms, other + 2)
        c, d = fma(load(columns, other_at), scale, shift), fma(load(columns, other_at + LANES), scale, shift)
        early, late = fma(a, a, early), fma(b, b, late)
        other_early, other_late = fma(c, c, other_early), fma(d, d, other_late)
        term, other, at, other_at = term + 4, other + 4, at + columns.shape[1], other_at + columns.shape[1]
    return pair_sums(early, late), pair_sums(other_early, other_late)


@inline
def _full_distance(terms: np.ndarray, term: int, columns: np.ndarray, at: int, height: int) -> Lanes:
    total = splat(0.0)
    for band in range(4, height + 1, 4):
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
    terms, size, height = gaussians.terms, gaussians.terms.shape[1], gaussians.height
    first, end = gaussians.offsets[np.uintp(state)], gaussians.offsets[np.uintp(state + 1)]
    top, g, view = splat(-3e38), first, height * columns.shape[1]
    while g < end:
        h = min(g + 1, end - 1) if IN_ONE_REGISTER and gaussians.kind == _DIAGONAL else g
        if gaussians.kind == _FULL:
            one = other = _full_distance(terms, g * size, columns, gaussians.views[g] * view + frame, height)
        elif len(columns) > height:
            at, other_at = gaussians.views[g] * view + 2 * frame, gaussians.views[h] * view + 2 * frame
            one, other = _diagonal_distances(terms, g * size, h * size, columns, at, other_at, height)
        else:  # apart, so that the features are loaded once
            one, other = _diagonal_distances(terms, g * size, h * size, columns, 2 * frame, 2 * frame, height)
        one = splat_at(gaussians.peaks, g) - one
        # With narrower registers, two Gaussians do not fit. The second is then unused, and is compiled away.
        other = splat_at(gaussians.peaks, h) - other if IN_ONE_REGISTER else one
        store(scratch, (g - first) * LANES, one)
        store(scratch, (h - first) * LANES, other)
        top, g = maximum(top, maximum(one, other)), h + 1
    total = splat(0.0)
    for k in range(end - first):
        part = exp(load(scratch, k * LANES) - top)
        store(scratch, k * LANES, part)
        total = total + part
    return top, total


@inline
def note_if_stale(scorer: Scorer, state: int, frame: int, noted: int) -> int:
    """List the state if its block has run out, without a branch; return the length of the list."""
    since = scorer.since[np.uintp(state)]
    is_stale = frame - since >= LANES
    scorer.stale[np.uintp(noted)], scorer.since[np.uintp(state)] = state, either(is_stale, frame, since)
    return noted + is_stale


@kernel
def refresh(scorer: Scorer, noted: int, frame: int) -> None:
    """Fill the blocks of the states that were noted."""
    for i in range(noted):
        state = scorer.stale[i]
        if scorer.gaussians.kind == _TABLE:
            for lane in range(min(LANES, len(scorer.values) - frame)):
                scorer.block[state, lane] = scorer.values[np.uintp(frame + lane), state]
        else:
            top, total = mixture(scorer.gaussians, state, scorer.columns, frame - scorer.window[0], scorer.scratch)
            store(scorer.block, state * LANES, top + log(total))


@inline
def fresh_score(scorer: Scorer, state: int, frame: int) -> float:
    return scorer.block.flat[np.uintp(state * LANES + frame - scorer.since[np.uintp(state)])]


@inline
def pull(scorer: Scorer, state: int, frame: int) -> float:
    """The log density of a frame under a state."""
    if frame - scorer.since[np.uintp(state)] >= LANES:
        refresh(scorer, note_if_stale(scorer, state, frame, 0), frame)
    return fresh_score(scorer, state, frame)


@kernel
def _fill(scorer: Scorer, tile: np.ndarray, table: np.ndarray) -> None:
    """A state is scored on a whole window at once, and a `tile` of states is then written into its rows."""
    for first in range(0, len(table), WINDOW):
        seek(scorer, first)
        frames = min(WINDOW, len(table) - first)
        for low in range(0, table.shape[1], len(tile)):
            states = min(len(tile), table.shape[1] - low)
            for k in range(states):
                for frame in range(0, frames, LANES):
                    top, total = mixture(scorer.gaussians, low + k, scorer.columns, frame, scorer.scratch)
                    store(tile, k * WINDOW + frame, top + log(total))
            for frame in range(frames):
                for k in range(states):
                    table[np.uintp(first + frame), np.uintp(low + k)] = tile[k, frame]


def table_of(gaussians: Gaussians, values: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """All log densities, (frames, states), on the calling thread."""
    if gaussians.kind == _TABLE:
        return values
    table = np.empty((len(values), len(gaussians.offsets) - 1), np.float32) if out is None else out[: len(values)]
    _fill(Scorer.of(gaussians, values), aligned(LANES, WINDOW), table)
    return table


def score(features: Tensor, mixtures: Mixtures) -> Tensor:
    gaussians, values, step = Gaussians.of(Scores(features, mixtures)), on_host(features), 8 * WINDOW
    table = np.empty((len(values), len(mixtures.offsets) - 1), np.float32)
    list(in_parallel(lambda at: table_of(gaussians, values[at : at + step], table[at:]), range(0, len(values), step)))
    return torch.from_numpy(table)
