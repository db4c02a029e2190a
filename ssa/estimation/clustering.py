"""Codebooks, and growing mixtures."""

import torch
from torch import Tensor

from ssa.acoustic.emissions import nearest
from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.estimation.densities import SMOOTHING, Gaussians, maximum_likelihood
from ssa.estimation.statistics import Statistics
from ssa.kernels.types import Posteriors

FRAMES_A_GAUSSIAN = 20.0  # the least that is worth a Gaussian of its own
STARVED = 3.0  # frames below which a Gaussian is dropped
_NUDGE = 0.2  # standard deviations


def group_means(points: Tensor, groups: Tensor, fallback: Tensor) -> Tensor:
    """The mean point of each group; `fallback`'s row for a group with none."""
    counts = torch.bincount(groups, minlength=len(fallback))[:, None]
    sums = torch.zeros_like(fallback, dtype=torch.float64).index_add(0, groups, points.double())
    return torch.where(counts > 0, sums / counts, fallback).to(points.dtype)


def k_means(points: Tensor, size: int, iterations: int = 8) -> Tensor:
    """Centres, started from points at even steps through the data, so the result needs no seed."""
    centres = points[torch.linspace(0, len(points) - 1, size, device=points.device).long()]
    for _ in range(iterations):
        centres = group_means(points, nearest(points, centres), centres)
    return centres


def allocate(frames: Tensor, total: int) -> Tensor:
    """Share `total` Gaussians among states as the fourth root of their frames, within what each can support."""
    most = (frames / FRAMES_A_GAUSSIAN).floor().clamp(min=1)
    low = 0.0
    high = float(total)
    for _ in range(40):
        middle = (low + high) / 2
        sizes = (middle * frames**0.25).round().clamp(min=1).minimum(most)
        low, high = (middle, high) if sizes.sum() <= total else (low, middle)
    return (low * frames**0.25).round().clamp(min=1).minimum(most).long()


def _ranks(emissions: Gaussians, occupancy: Tensor) -> Tensor:
    """Each Gaussian's place in its state, heaviest first."""
    owners = emissions.owners
    order = occupancy.float().argsort(descending=True, stable=True)
    order = order[owners[order].argsort(stable=True)]
    return order.argsort() - emissions.offsets[owners]


@torch.no_grad()
def mix_up(emissions: Gaussians, occupancy: Tensor, sizes: Tensor, generator: torch.Generator) -> Gaussians:
    """Drop starved Gaussians, then split the heaviest until each state has its size, or too few frames to split."""
    kept = ((occupancy >= STARVED) | (_ranks(emissions, occupancy) == 0)).nonzero()[:, 0]
    emissions, occupancy = emissions.select(kept), occupancy[kept]
    while True:
        lacking = (sizes - emissions.offsets.diff())[emissions.owners]
        split = (_ranks(emissions, occupancy) < lacking) & (occupancy >= FRAMES_A_GAUSSIAN)
        if not split.any():
            return emissions
        parents = torch.repeat_interleave(1 + split.long())
        signs = torch.where(parents.diff(prepend=parents[:1] - 1) == 0, -1.0, 1.0) * split[parents]
        directions = torch.randn(emissions.means.shape, generator=generator).to(emissions.means.device)
        nudges = signs[:, None] * (_NUDGE * directions * emissions.variances.sqrt())[parents]
        emissions, halves = emissions.select(parents), 1.0 + split[parents]
        emissions = emissions.replace(
            means=emissions.means + nudges, weight_logits=emissions.weight_logits - halves.log()
        )
        occupancy = occupancy[parents] / halves


@torch.no_grad()
def fit_mixture(points: Tensor, size: int, iterations: int = 4) -> DiagonalMixtures:
    """One mixture of at most `size` Gaussians, by k-means and then EM."""
    centres = k_means(points, max(1, min(size, int(len(points) / FRAMES_A_GAUSSIAN))), iterations)
    spread = points.var(0, correction=0).clamp(min=1e-6)
    mixture = DiagonalMixtures.single(centres, spread.expand_as(centres) / 2).replace(
        offsets=torch.tensor([0, len(centres)], device=points.device)
    )
    frames = torch.arange(len(points), device=points.device)
    for _ in range(iterations):
        stats = Statistics.of(mixture, points, Posteriors(frames, frames * 0, torch.ones_like(points[:, 0])))
        mixture = maximum_likelihood(mixture, stats, 0.01 * spread.double(), SMOOTHING)[0]
    return mixture
