# mypy: disable-error-code="no-untyped-def"
"""Fused accumulation: Gaussian posteriors are computed where they are summed, and never stored."""

from typing import Any

import torch
import triton
import triton.language as tl
from torch import Tensor

from ssa.kernels.cuda import launching
from ssa.kernels.cuda.scoring import laid_out
from ssa.kernels.types import Mixtures, Moments, Posteriors

_ENTRIES, _BLOCK = 16, 1024  # at most, and values in all; more would spill registers


@triton.jit
def _joint(features, means, scales, peaks, rows, width, dim, frame, g, FULL: tl.constexpr, DIM: tl.constexpr):
    """For a block of (frame, Gaussian) pairs: the weighted log densities, and the frames as the Gaussians see them."""
    d = tl.arange(0, DIM)[None, :]
    x = tl.load(features + (frame * width + tl.load(rows + g))[:, None] + d, d < dim, 0.0)
    away = x - tl.load(means + g[:, None] * dim + d, d < dim, 0.0)
    joint = tl.load(peaks + g)
    if FULL:
        for i in range(dim):
            white = tl.sum(tl.load(scales + (g[:, None] * dim + i) * dim + d, d <= i, 0.0) * away, 1)
            joint -= white * white
    else:
        scaled = tl.load(scales + g[:, None] * dim + d, d < dim, 0.0) * away
        joint -= tl.sum(scaled * scaled, 1)
    return joint, x


@triton.jit(do_not_specialize=["count"])
def _normalize(
    features, offsets, means, scales, peaks, rows, width, dim, frames, states, count, norms, places, joints,
    KEEP: tl.constexpr, FULL: tl.constexpr, DIM: tl.constexpr, ENTRIES: tl.constexpr,
):  # fmt: skip
    """Each entry's log density under its state; with KEEP, also under each of the state's Gaussians."""
    block = tl.program_id(0).to(tl.int64) * ENTRIES + tl.arange(0, ENTRIES)
    entry = tl.minimum(block, count - 1)
    frame, state = tl.load(frames + entry), tl.load(states + entry)
    first = tl.load(offsets + state)
    size = tl.load(offsets + state + 1) - first
    top = tl.full((ENTRIES,), -1e30, tl.float32)
    total = tl.zeros((ENTRIES,), tl.float32)
    for k in range(tl.max(size, 0)):
        joint, _ = _joint(
            features, means, scales, peaks, rows, width, dim, frame, first + tl.minimum(k, size - 1), FULL, DIM
        )
        if KEEP:
            tl.store(joints + tl.load(places + entry) + k, joint, (k < size) & (block < count))
        joint = tl.where(k < size, joint, -float("inf"))
        higher = tl.maximum(top, joint)
        total = total * tl.exp(top - higher) + tl.exp(joint - higher)
        top = higher
    tl.store(norms + entry, top.to(tl.float64) + tl.log(total), block < count)


@triton.jit
def _sum_moments(
    features, offsets, means, scales, peaks, rows, width, dim,
    frames, weights, norms, owners, starts, occupancy, first, second,
    FULL: tl.constexpr, DIM: tl.constexpr, ENTRIES: tl.constexpr,
):  # fmt: skip
    """A program owns one Gaussian (for full covariances, one row of it), and walks the entries of its state."""
    g, row, d = tl.program_id(0).to(tl.int64), tl.program_id(1), tl.arange(0, DIM)
    state = tl.load(owners + g)
    end = tl.load(starts + state + 1)
    count = tl.zeros((ENTRIES,), tl.float64)
    sums = tl.zeros((DIM,), tl.float64)
    squares = tl.zeros((DIM,), tl.float64)
    for begin in range(tl.load(starts + state), end, ENTRIES):
        block = begin + tl.arange(0, ENTRIES)
        entry = tl.minimum(block, end - 1)
        frame = tl.load(frames + entry)
        joint, x = _joint(features, means, scales, peaks, rows, width, dim, frame, g + 0 * entry, FULL, DIM)
        gamma = (
            tl.exp((joint - tl.load(norms + entry)).to(tl.float32)) * tl.load(weights + entry, block < end, 0.0)
        ).to(tl.float64)
        weighted = gamma[:, None] * x
        count += gamma
        sums += tl.sum(weighted, 0)
        if FULL:
            squares += tl.sum(weighted * tl.load(features + frame * width + tl.load(rows + g) + row)[:, None], 0)
        else:
            squares += tl.sum(weighted * x, 0)
    tl.store(second + (g * tl.num_programs(1) + row) * dim + d, squares, d < dim)
    if row == 0:
        tl.store(occupancy + g, tl.sum(count, 0))
        tl.store(first + g * dim + d, sums, d < dim)


def _common(features: Tensor, mixtures: Mixtures) -> tuple[tuple[Any, ...], dict[str, Any]]:
    dim = mixtures.means.shape[1]
    arguments = features.detach().float().contiguous(), *laid_out(mixtures), features.shape[1], dim
    width = triton.next_power_of_2(dim)
    entries = max(min(_ENTRIES, _BLOCK // width), 2)
    return arguments, {"FULL": mixtures.whiteners is not None, "DIM": width, "ENTRIES": entries}


def _norms(common: tuple[tuple[Any, ...], dict[str, Any]], frames: Tensor, states: Tensor, *kept: Tensor) -> Tensor:
    norms = frames.new_empty(frames.shape[0], dtype=torch.float64)
    entries = frames.contiguous(), states.contiguous(), frames.shape[0], norms, *(kept or (frames, norms))
    step = common[1]["ENTRIES"]
    launching.launch(
        _normalize, ((frames.shape[0] + step - 1) // step,), *common[0], *entries, KEEP=bool(kept), **common[1]
    )
    return norms


def share(features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Posteriors:
    frames, states, weights = posteriors
    sizes = mixtures.offsets.diff()[states]
    entries, places = torch.repeat_interleave(sizes), sizes.cumsum(0) - sizes
    joints = weights.new_empty(entries.shape[0], dtype=torch.float32)
    norms = _norms(_common(features, mixtures), frames, states, places, joints)
    gaussians = torch.arange(entries.shape[0], device=entries.device) + (mixtures.offsets[states] - places)[entries]
    return Posteriors(frames[entries], gaussians, (joints - norms[entries]).exp().to(weights.dtype) * weights[entries])


def accumulate(features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Moments:
    frames, states, weights = posteriors.where(posteriors.units.argsort(stable=True))
    count, dim = mixtures.means.shape
    common = _common(features, mixtures)
    full = mixtures.whiteners is not None
    starts = torch.searchsorted(states, torch.arange(len(mixtures.offsets), device=states.device))
    shapes = (count,), (count, dim), (count, dim, dim) if full else (count, dim)
    sums = Moments(*(features.new_empty(shape, dtype=torch.float64) for shape in shapes))
    entries = frames, weights.float(), _norms(common, frames, states), mixtures.owners, starts
    launching.launch(_sum_moments, (count, dim if full else 1), *common[0], *entries, *sums, **common[1])
    return sums
