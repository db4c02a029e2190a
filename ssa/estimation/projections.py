"""Linear maps of the features: LDA, PCA and MLLT."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.estimation.cmllr import objective, solve_rows
from ssa.estimation.mllr import AffineStatistics
from ssa.estimation.regression_tree import identity, well_posed
from ssa.estimation.statistics import Report, Statistics, Sums
from ssa.kernels.outer import weighted_outer
from ssa.kernels.types import Posteriors


@dataclass(frozen=True)
class Scatter(Sums):
    """Counts and sums for each class, and the second moments of all frames together."""

    counts: Tensor  # (classes,)
    sums: Tensor  # (classes, dim)
    second: Tensor  # (dim, dim)

    @classmethod
    def of(cls, features: Tensor, posteriors: Posteriors, classes: int) -> "Scatter":
        dim = features.shape[1]
        zeros = features.new_zeros((), dtype=torch.float64).new_zeros
        total = cls(zeros(classes), zeros(classes, dim), zeros(dim, dim))
        for frames, units, weights in zip(*(field.split(8192) for field in posteriors)):
            x = features[frames].double()
            total.counts.index_add_(0, units, weights.double())
            total.sums.index_add_(0, units, weights[:, None] * x)
            total.second.addmm_(x.T * weights, x)
        return total

    @property
    def mean(self) -> Tensor:
        return self.sums.sum(0) / self.counts.sum()

    @property
    def covariance(self) -> Tensor:
        return self.second / self.counts.sum() - self.mean.outer(self.mean)


def principal_axes(covariance: Tensor, dim: int) -> Tensor:
    """The leading eigenvectors as rows, each with the sign that makes its largest entry positive."""
    axes = torch.linalg.eigh(covariance)[1].T.flip(0)[:dim]
    return axes * axes.gather(1, axes.abs().argmax(1, keepdim=True)).sign()


def lda(scatter: Scatter, dim: int, ridge: float = 1e-6) -> Tensor:
    """The directions that best part the classes, scaled to unit variance within a class.

    Args:
        ridge: The share of the average variance that is added to each.
    """
    centres = scatter.sums / scatter.counts.clamp(min=1e-9)[:, None] - scatter.mean
    between = (centres.T * scatter.counts) @ centres / scatter.counts.sum()
    within = scatter.covariance - between
    added = ridge * within.diagonal().mean().clamp(min=1e-6) * torch.eye(len(within), device=within.device)
    whiten = torch.linalg.inv(torch.linalg.cholesky(within + added))
    return principal_axes(whiten @ between @ whiten.T, dim) @ whiten


@torch.no_grad()
def mllt(emissions: GaussianMixtures, stats: Statistics, features: AffineStatistics) -> tuple[Tensor, Report]:
    """The square matrix under which diagonal covariances fit best (Gales, 1999).

    It is CMLLR on each frame's offset from its Gaussian's mean, with no bias and a target of zero.
    Those offsets' scatter follows from the frames' own, in `features`, and from `stats`.
    """
    means, precisions = emissions.means.double(), 1 / emissions.covariances
    dim = means.shape[1]
    cross = torch.stack([(stats.first * precisions[:, i : i + 1]).T @ means for i in range(dim)])
    quadratic = torch.eye(dim + 1, dtype=torch.float64, device=means.device).repeat(1, dim, 1, 1)
    quadratic[..., :dim, :dim] = features.quadratic[0, :, :dim, :dim] - cross - cross.mT
    quadratic[..., :dim, :dim] += weighted_outer(stats.occupancy[:, None] * precisions, means)
    offsets = AffineStatistics(features.frames, quadratic, torch.zeros_like(features.linear))
    start = identity(dim, means)
    frames = float(features.frames)
    if not well_posed(quadratic):
        return start[:, :dim], Report(frames, 0.0, refused=1, note="too little speech for MLLT")
    transform = solve_rows(offsets, torch.ones_like(start, dtype=torch.bool)[None])
    return transform[0, :, :dim], Report(
        frames, float(objective(offsets, transform) - objective(offsets, start)) / frames
    )
