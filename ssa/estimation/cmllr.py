"""CMLLR (Gales, 1998): an affine transform of the features, with its Jacobian.

With xi = [x; 1], a class's transform W = [A b] maximises

    frames * log|det A| + sum_i (w_i.k_i - w_i^T G_i w_i / 2)

    G_i = sum_tg gamma_tg / variance_gi * xi_t xi_t^T        k_i = sum_tg gamma_tg mean_gi / variance_gi * xi_t
"""

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.estimation.mllr import AffineStatistics
from ssa.estimation.regression_tree import Plan, RegressionTree, identity, restricted
from ssa.estimation.statistics import Report
from ssa.kernels import backend_for
from ssa.kernels.types import Posteriors

_SWEEPS = 20


def one_class(emissions: GaussianMixtures) -> RegressionTree:
    return RegressionTree((-1,), torch.zeros_like(emissions.owners))


@torch.no_grad()
def feature_statistics(
    emissions: GaussianMixtures, features: Tensor, posteriors: Posteriors, tree: RegressionTree
) -> AffineStatistics:
    """The terms for a transform that follows any that `emissions` already apply."""
    seen, mixtures = emissions.scores(features)
    assert mixtures
    frames, gaussians, weights = backend_for(seen).share(seen, mixtures, posteriors)
    points = seen.reshape(-1, emissions.means.shape[1])
    rows = frames * (len(points) // len(seen)) + mixtures.views[gaussians]
    keys, order = (tree.leaves[gaussians] * len(points) + rows).sort(stable=True)
    keys, sizes = keys.unique_consecutive(return_counts=True)
    precisions = 1 / emissions.variances
    terms = torch.cat([torch.ones_like(precisions[:, :1]), precisions, emissions.means * precisions], 1)
    sums = torch.nn.functional.embedding_bag(
        gaussians[order], terms, sizes.cumsum(0) - sizes, mode="sum", per_sample_weights=weights[order]
    )
    return AffineStatistics.summed(tree, keys // len(points), points[keys % len(points)], sums[:, 0], *sums[:, 1:].chunk(2, 1))


def objective(stats: AffineStatistics, transforms: Tensor) -> Tensor:
    return stats.frames * torch.linalg.slogdet(transforms[..., :-1])[1] + stats.objective(transforms)


def solve_rows(stats: AffineStatistics, free: Tensor) -> Tensor:
    """Maximise over one row at a time, for a batch of transforms, (batch, dim, dim + 1).

    Given the others, a row is w = rest + alpha G^-1 c, where c is its column of A^-1 and
    alpha (c.w) = frames. The positive root keeps the sign of the determinant.
    """
    dim = free.shape[1]
    start = identity(dim, free)
    inverses = torch.linalg.inv(restricted(stats.quadratic, free)) * free[..., None]
    rests = start + (inverses @ stats.residual(start)[..., None])[..., 0]
    transforms, frames = start.repeat(len(free), 1, 1), stats.frames[:, None, None]
    inverses, rests = inverses[..., :dim].transpose(0, 1).contiguous(), rests.transpose(0, 1)[..., None].contiguous()
    for _ in range(_SWEEPS):
        undo = torch.linalg.inv(transforms[..., :dim])
        for i in range(dim):
            column = undo[:, :, i : i + 1].clone()
            direction = inverses[i] @ column
            a, b = column.mT @ direction[:, :dim], column.mT @ rests[i, :, :dim]
            row = rests[i] + 2 * frames / (b + (b * b + 4 * a * frames).sqrt()).clamp(min=1e-30) * direction
            change = (row[:, :dim].mT - transforms[:, i : i + 1, :dim]) @ undo
            undo.baddbmm_(column, change / (1 + change[:, :, i : i + 1]), alpha=-1)  # Sherman-Morrison
            transforms[:, i] = row[..., 0]
    return transforms


@torch.no_grad()
def cmllr(
    stats: AffineStatistics, tree: RegressionTree, blocks: Tensor, *, structure: str = "full", min_frames: float = 500.0
) -> tuple[Tensor, Tensor, list[Report]]:
    """For a batch of speakers: transforms (speakers, nodes, dim, dim + 1), and the node that each Gaussian uses."""
    plan = Plan.make(tree, stats.frames, stats.quadratic, structure, blocks, min_frames)
    used, start = plan.used(tree), identity(len(blocks), blocks)
    transforms = start.repeat(*used.shape, 1, 1)
    transforms[used] = solve_rows(stats[used], plan.free[used.nonzero()[:, 0]])
    leaves, reports = tree.leaves.unique(), []
    for i, frames in enumerate(stats.frames[:, 0].tolist()):
        own = stats[i, leaves]
        gain = (objective(own, transforms[i, plan.chosen[i, leaves]]) - objective(own, start)).sum()
        reports.append(Report(frames, float(gain) / max(frames, 1e-9), 0, *plan.describe(tree, i, structure)))
    return transforms, plan.chosen[:, tree.leaves], reports
