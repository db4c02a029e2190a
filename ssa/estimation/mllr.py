"""MLLR (Leggetter and Woodland, 1995): an affine transform of the means for each regression class.

With xi = [mean; 1], row i of a class's transform maximises w.k_i - w^T G_i w / 2, where

    G_i = sum_g occupancy_g / variance_gi * xi_g xi_g^T        k_i = sum_g first_gi / variance_gi * xi_g

Full covariances take part through their diagonals.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.estimation.densities import Gaussians
from ssa.estimation.regression_tree import Plan, RegressionTree, identity, restricted
from ssa.estimation.statistics import Report, Statistics, Sums
from ssa.kernels.outer import weighted_outer

WIDE = 64  # dimensions above which a transform has too many entries to treat them all, as with an encoder
_IN_CACHE = 8192  # points
_VARIANCE_TAU = 100.0  # frames' worth of belief that a class's variances need no scaling


def extended(points: Tensor) -> Tensor:
    return torch.nn.functional.pad(points.double(), (0, 1), value=1.0)


@dataclass(frozen=True)
class AffineStatistics(Sums):
    """The terms of the objective of an affine transform, for each node of a regression tree."""

    frames: Tensor  # (nodes,)
    quadratic: Tensor  # (nodes, dim, dim + 1, dim + 1) G; or (nodes, 1, ...) if all rows share it
    linear: Tensor  # (nodes, dim, dim + 1) k

    @classmethod
    def summed(
        cls, count: int, nodes: Tensor, points: Tensor, frames: Tensor, precisions: Tensor, targets: Tensor
    ) -> "AffineStatistics":
        """Sum over points (means, or frames), which are sorted by their leaf `nodes`. Inner nodes stay zero."""
        dim = points.shape[1]
        sums = cls(
            *(
                points.new_zeros(count, *shape, dtype=torch.float64)
                for shape in ((), (precisions.shape[1], dim + 1, dim + 1), (dim, dim + 1))
            )
        )
        leaves, sizes = (part.tolist() for part in nodes.unique_consecutive(return_counts=True))
        for node, *fields in zip(leaves, *(part.split(sizes) for part in (points, frames, precisions, targets))):
            for parts in zip(*(field.split(_IN_CACHE if points.is_cpu else len(field)) for field in fields)):
                xi = extended(parts[0])
                sums.frames[node] += parts[1].double().sum()
                sums.quadratic[node] += weighted_outer(parts[2].double(), xi)
                sums.linear[node] += parts[3].double().T @ xi
        return sums

    def up(self, tree: RegressionTree) -> "AffineStatistics":
        """Add the leaves' sums into their ancestors, in place."""
        return self.combine(lambda part: tree.totals(part, 0), self)

    def objective(self, transforms: Tensor) -> Tensor:
        """The sum over rows of w.k - w^T G w / 2."""
        return (transforms * (self.linear - 0.5 * (self.quadratic @ transforms[..., None])[..., 0])).sum((-2, -1))

    def residual(self, transforms: Tensor) -> Tensor:
        """The gradient of `objective`."""
        return self.linear - (self.quadratic @ transforms[..., None])[..., 0]


@torch.no_grad()
def mean_statistics(
    emissions: GaussianMixtures, stats: Statistics, tree: RegressionTree, *, tied: bool = False
) -> AffineStatistics:
    """Variances that are `tied` cancel in each row's solution, so they are left out and all rows share their G."""
    seen = stats.occupancy.nonzero()[:, 0]
    nodes, order = tree.leaves[seen].sort(stable=True)
    seen, count = seen[order], stats.occupancy[seen[order]]
    variances = count.new_ones(len(seen), 1) if tied else emissions.variances[seen]
    return AffineStatistics.summed(
        len(tree.parents),
        nodes,
        emissions.means[seen],
        count,
        count[:, None] / variances,
        stats.first[seen] / variances,
    ).up(tree)


def moved_means(means: Tensor, transforms: Tensor, nodes: Tensor) -> Tensor:
    """Each mean through the transform of its node."""
    moved = torch.empty_like(means, dtype=torch.float64)
    for node in nodes.unique().tolist():
        moved[nodes == node] = extended(means[nodes == node]) @ transforms[node].T
    return moved


@torch.no_grad()
def means_report(emissions: GaussianMixtures, stats: Statistics, means: Tensor, refused: int, note: str) -> Report:
    step, frames = means - emissions.means, float(stats.occupancy.sum())
    away = stats.first - stats.occupancy[:, None] * (emissions.means + step / 2)
    return Report(frames, float((step * away / emissions.variances).sum()) / max(frames, 1e-9), 0, refused, note)


def _scaled_variances(emissions: Gaussians, stats: Statistics, tree: RegressionTree, nodes: Tensor) -> Gaussians:
    """A diagonal variance transform for each class (Gales and Woodland, 1996)."""
    scatter = stats.scatter(emissions.means.double())
    spread = (scatter.diagonal(0, 1, 2) if stats.is_full else scatter) / emissions.variances
    sums = torch.cat([spread, stats.occupancy[:, None]], 1)
    sums = (
        tree.totals(sums.new_zeros(len(tree.parents), sums.shape[1]).index_add(0, tree.leaves, sums), 0) + _VARIANCE_TAU
    )
    deviations = (sums[:, :-1] / sums[:, -1:]).sqrt()[nodes]
    return emissions.with_covariances(emissions.covariances * stats.outer(deviations, deviations))


@torch.no_grad()
def mllr(
    speakers: list[Gaussians],
    stats: Statistics,
    tree: RegressionTree,
    blocks: Tensor,
    *,
    structure: str = "full",
    min_frames: float = 1000.0,
    variances: bool = False,
) -> list[tuple[Gaussians, Report]]:
    """Adapt a batch of speakers' densities, solving for all their classes at once."""
    tied = all(bool((own.variances == own.variances[0]).all()) for own in speakers)
    sums = AffineStatistics.stack([mean_statistics(own, stats[i], tree, tied=tied) for i, own in enumerate(speakers)])
    plan = Plan.make(tree, sums.frames, sums.quadratic, structure, blocks, min_frames)
    used, start = plan.used(tree), identity(len(blocks), blocks)
    free, active = plan.free[used.nonzero()[:, 0]], sums[used]
    transforms = start.repeat(*used.shape, 1, 1)
    if tied and free.all():
        transforms[used] = torch.linalg.solve(active.quadratic[:, 0], active.linear.mT).mT
    else:
        quadratic = restricted(active.quadratic, free)
        transforms[used] += torch.linalg.solve(quadratic, (active.residual(start) * free)[..., None])[..., 0]
    results = []
    for i, old in enumerate(speakers):
        nodes = plan.chosen[i, tree.leaves]
        means = moved_means(old.means, transforms[i], nodes)
        new = old.replace(means=means)
        if variances and plan.structures[i] and stats.second is not None:
            new = _scaled_variances(new, stats[i], tree, nodes)
        results.append((new, means_report(old, stats[i], means, *plan.describe(tree, i, structure))))
    return results
