"""CMLLR (Gales, 1998): an affine transform of the features, with its Jacobian.

With xi = [x; 1], a class's transform W = [A b] maximises

    frames * log|det A| + sum_i (w_i.k_i - w_i^T G_i w_i / 2)

    G_i = sum_tg gamma_tg / variance_gi * xi_t xi_t^T        k_i = sum_tg gamma_tg mean_gi / variance_gi * xi_t
"""

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.estimation.mllr import AffineStatistics, extended
from ssa.estimation.regression_tree import Plan, RegressionTree, identity, inverted, restricted
from ssa.estimation.statistics import Report
from ssa.kernels import backend_for
from ssa.kernels.outer import WIDE, common_factors
from ssa.kernels.rows import best_rows
from ssa.kernels.types import Posteriors
from ssa.threads import one_thread


def one_class(emissions: GaussianMixtures) -> RegressionTree:
    return RegressionTree((-1,), torch.zeros_like(emissions.owners))


def _summed_terms(
    emissions: GaussianMixtures, keys: Tensor, gaussians: Tensor, weights: Tensor
) -> tuple[Tensor, tuple[Tensor, ...]]:
    """The distinct keys, and for each the sums of gamma, gamma / variance and gamma mean / variance."""
    keys, order = keys.sort(stable=True)
    keys, sizes = keys.unique_consecutive(return_counts=True)
    precisions = 1 / emissions.variances
    terms = torch.cat([torch.ones_like(precisions[:, :1]), precisions, emissions.means * precisions], 1)
    sums = torch.nn.functional.embedding_bag(
        gaussians[order], terms, sizes.cumsum(0) - sizes, mode="sum", per_sample_weights=weights[order]
    )
    return keys, (sums[:, 0], *sums[:, 1:].chunk(2, 1))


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
    keys, sums = _summed_terms(emissions, tree.leaves[gaussians] * len(points) + rows, gaussians, weights)
    return AffineStatistics.summed(len(tree.parents), keys // len(points), points[keys % len(points)], *sums).up(tree)


@torch.no_grad()
def gradients_at_identity(
    emissions: GaussianMixtures, features: Tensor, posteriors: Posteriors, plain: Tensor, frames: int
) -> tuple[Tensor, Tensor]:
    """For each stretch of about so many `frames` of `plain`: the objective's gradient, and the stretch's weight.

    Gaussian posteriors come from `features`, the same frames through whatever transform is known already.
    """
    shared = backend_for(features).share(features, emissions.mixtures, posteriors)
    rows, (weights, precisions, targets) = _summed_terms(emissions, *shared)
    count, start = max(1, len(rows) // frames), identity(plain.shape[1], plain)
    pulls = (targets - precisions * plain[rows]).double()
    totals = weights.double().tensor_split(count)
    parts = zip(pulls.tensor_split(count), extended(plain[rows]).tensor_split(count), totals)
    return torch.stack([pull.T @ xi + total.sum() * start for pull, xi, total in parts]), torch.stack(
        [total.sum() for total in totals]
    )


def objective(stats: AffineStatistics, transforms: Tensor) -> Tensor:
    return stats.frames * torch.linalg.slogdet(transforms[..., :-1])[1] + stats.objective(transforms)


def solve_at_once(stats: AffineStatistics, factors: Tensor) -> Tensor:
    """The exact full transforms, where G_i = factor_i G.

    Scale the rows by the factors' roots, eliminate the bias, and whiten by G = L L^T. That leaves
    frames * log|det B| + <M, B> - |B|^2 / 2, whose best B has the singular vectors of M.
    """
    shared, roots = stats.quadratic[:, 0], factors.sqrt()[..., None]
    linear, total, count = stats.linear / roots, shared[:, :-1, -1:], shared[:, -1:, -1:]
    lower = torch.linalg.cholesky(shared[:, :-1, :-1] - total @ total.mT / count)
    centred = linear[..., :-1] - linear[..., -1:] @ total.mT / count
    left, values, right = torch.linalg.svd(torch.linalg.solve_triangular(lower.mT, centred, upper=True, left=False))
    best = (values + (values**2 + 4 * stats.frames[:, None]).sqrt()) / 2
    matrix = torch.linalg.solve_triangular(lower, left * best[:, None] @ right, upper=False, left=False)
    return torch.cat([matrix, (linear[..., -1:] - matrix @ total) / count], 2) / roots


@one_thread()
def solve_rows(stats: AffineStatistics, free: Tensor) -> Tensor:
    """Maximise over one row at a time, for a batch of transforms, (batch, dim, dim + 1)."""
    dim = free.shape[1]
    if dim >= WIDE and free.all() and (factors := common_factors(stats.quadratic.flatten(2))) is not None:
        return solve_at_once(stats, factors)
    start = identity(dim, free)
    inverses = inverted(restricted(stats.quadratic, free)) * free[..., None]
    rests = start + (inverses @ stats.residual(start)[..., None])[..., 0]
    terms = (part.cpu().contiguous().numpy() for part in (stats.frames, inverses.mT, rests))
    return torch.from_numpy(best_rows(*terms)).to(rests.device)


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
        leaf_stats = stats[i, leaves]
        gain = (objective(leaf_stats, transforms[i, plan.chosen[i, leaves]]) - objective(leaf_stats, start)).sum()
        reports.append(Report(frames, float(gain) / max(frames, 1e-9), 0, *plan.describe(tree, i, structure)))
    return transforms, plan.chosen[:, tree.leaves], reports
