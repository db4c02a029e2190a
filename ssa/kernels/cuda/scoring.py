# mypy: disable-error-code="no-untyped-def"
"""Fused mixture scoring: Gaussians are summed into their states inside the kernel.

Triton reads annotations as compile-time types, so kernels annotate only their constants.
"""

from typing import NamedTuple

import numpy as np
import torch
import triton
import triton.language as tl
from torch import Tensor

from ssa.kernels.cuda import launching
from ssa.kernels.types import Mixtures

_FRAMES, _GAUSSIANS = 128, 16


def laid_out(mixtures: Mixtures) -> tuple[Tensor, ...]:
    """Offsets, means, scales, peaks and first columns, such that log density = peak - |scale (x - mean)|^2."""
    scales = mixtures.variances.rsqrt() if mixtures.whiteners is None else mixtures.whiteners
    reals = (part.detach().float().contiguous() for part in (mixtures.means, 0.5**0.5 * scales, mixtures.peaks))
    return mixtures.offsets.contiguous(), *reals, mixtures.views * mixtures.means.shape[1]


@triton.jit(do_not_specialize=["frames"])
def _score(
    columns, offsets, means, scales, peaks, rows, jobs, out, frames, dim,
    FULL: tl.constexpr, VIEWS: tl.constexpr, FRAMES: tl.constexpr, GAUSSIANS: tl.constexpr,
):  # fmt: skip
    """A job is one state over a range of frames; a program does a block of those frames."""
    job = jobs + 4 * tl.program_id(0).to(tl.int64)
    state, length = tl.load(job), tl.load(job + 2)
    if tl.program_id(1) * FRAMES < length:
        t = tl.program_id(1) * FRAMES + tl.arange(0, FRAMES)
        at = tl.load(job + 1) + tl.minimum(t, length - 1)
        end = tl.load(offsets + state + 1)
        top = tl.full((FRAMES,), -1e30, tl.float32)
        total = tl.zeros((FRAMES,), tl.float32)
        for first in range(tl.load(offsets + state), end, GAUSSIANS):
            block = first + tl.arange(0, GAUSSIANS)
            g = tl.minimum(block, end - 1)
            x = columns + at[None, :]
            if VIEWS:
                x = x + (tl.load(rows + g) * frames)[:, None]
            distance = tl.zeros((GAUSSIANS, FRAMES), tl.float32)
            for i in range(dim):
                white = tl.zeros((GAUSSIANS, FRAMES), tl.float32)
                for j in range(0 if FULL else i, i + 1):
                    scale = tl.load(scales + ((g * dim + i) * dim + j if FULL else g * dim + j))
                    away = tl.load(x + tl.cast(j, tl.int64) * frames) - tl.load(means + g * dim + j)[:, None]
                    white += scale[:, None] * away
                distance += white * white
            joint = tl.where((block < end)[:, None], tl.load(peaks + g)[:, None] - distance, -float("inf"))
            higher = tl.maximum(top, tl.max(joint, 0))
            total = total * tl.exp(top - higher) + tl.sum(tl.exp(joint - higher[None, :]), 0)
            top = higher
        tl.store(out + tl.load(job + 3) + t, top + tl.log(total), t < length)


class Jobs(NamedTuple):
    """States to score, each over its own range of frames. Their scores lie end to end."""

    rows: Tensor  # (jobs, 4) the state, the first frame, how many there are, and where their scores begin
    size: int
    longest: int

    @classmethod
    def of(cls, states: np.ndarray, firsts: np.ndarray, lengths: np.ndarray, device: torch.device) -> "Jobs":
        rows = torch.from_numpy(np.stack([states, firsts, lengths, lengths.cumsum() - lengths], 1))
        return cls(rows.to(device, torch.int64), int(lengths.sum()), int(lengths.max()))


def score_jobs(features: Tensor, mixtures: Mixtures, jobs: Jobs) -> Tensor:
    out = features.new_empty(jobs.size, dtype=torch.float32)
    dim = mixtures.means.shape[1]
    launching.launch(
        _score,
        (len(jobs.rows), triton.cdiv(jobs.longest, _FRAMES)),
        *(features.detach().float().T.contiguous(), *laid_out(mixtures), jobs.rows, out, len(features), dim),
        FULL=mixtures.whiteners is not None,
        VIEWS=features.shape[1] > dim,
        FRAMES=_FRAMES,
        GAUSSIANS=_GAUSSIANS if mixtures.whiteners is None else _GAUSSIANS // 2,  # or registers spill
    )
    return out


def score(features: Tensor, mixtures: Mixtures) -> Tensor:
    states = np.arange(len(mixtures.offsets) - 1)
    jobs = Jobs.of(states, states * 0, np.full_like(states, len(features)), features.device)
    return score_jobs(features, mixtures, jobs).view(len(states), -1).T
