"""Adapting means under priors that are passed down a tree.

A node's parameters are its parent's plus a Gaussian step. The posterior is exact: evidence goes up
the tree with each step integrated out, and estimates come down. With little speech every Gaussian
moves with the root; with much, each class goes its own way, and no threshold decides between them.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.estimation.conjugate_gradients import conjugate_gradients
from ssa.estimation.mllr import WIDE, AffineStatistics, extended, moved_means
from ssa.estimation.regression_tree import RegressionTree, inverted
from ssa.estimation.statistics import Statistics
from ssa.threads import in_parallel, one_thread

ROOT, SILENCE, STEP = range(3)  # the kinds of node, each with its own prior variances
_OWN_WAY = 15.0  # frames after which a Gaussian's offset is mostly its own, and no evidence about its class
_LEARNING_PASSES = 3
_ROWS_OF_WIDE = 8  # from which the priors of `WIDE` features are learned


class Regression(NamedTuple):
    """MLLR's regression of offsets on means, in units of the model's average deviations."""

    points: Tensor  # (gaussians, dim) the means, centred and scaled
    units: Tensor  # (dim,)
    tree: RegressionTree
    kinds: list[int]  # of each node

    @classmethod
    @torch.no_grad()
    def of(cls, emissions: GaussianMixtures, tree: RegressionTree, is_speech: Tensor) -> "Regression":
        speech, means = is_speech[emissions.owners], emissions.means.double()
        units = emissions.variances.double()[speech].mean(0).sqrt()
        silent = tree.totals(torch.bincount(tree.leaves[speech], minlength=len(tree.parents)), 0) == 0
        kinds = [
            ROOT if parent < 0 else SILENCE if is_silent and parent == 0 else STEP
            for parent, is_silent in zip(tree.parents, silent.tolist())
        ]
        return cls((means - means[speech].mean(0)) / units, units, tree, kinds)

    def _observed(self, emissions: GaussianMixtures, stats: Statistics, trust: float) -> tuple[Tensor, ...]:
        """The Gaussians that were seen, in the order of their leaves, as `AffineStatistics.summed` takes them."""
        seen = stats.occupancy.nonzero()[:, 0]
        nodes, order = self.tree.leaves[seen].sort(stable=True)
        seen, count = seen[order], stats.occupancy[seen[order], None]
        precisions = trust * count / (1 + count / _OWN_WAY) * self.units**2 / emissions.variances[seen]
        offsets = (stats.first[seen] / count - emissions.means[seen]) / self.units
        return nodes, self.points[seen], count[:, 0], precisions, precisions * offsets

    @torch.no_grad()
    def evidence(self, emissions: GaussianMixtures, stats: Statistics, trust: float) -> AffineStatistics:
        """For the leaves only. `trust` is what a frame is worth, given that neighbours are not independent."""
        return AffineStatistics.summed(len(self.kinds), *self._observed(emissions, stats, trust))

    def _steps(
        self, evidence: AffineStatistics, variances: Tensor
    ) -> Iterator[tuple[int, Tensor, Tensor, Tensor, Tensor]]:
        """From the root down: each node, its step, its transform, and the S and G of step = S (k - G parent)."""
        quadratic = list(evidence.quadratic)
        linear = list(evidence.linear[..., None])
        spreads = {}
        for node, parent in reversed(list(enumerate(self.tree.parents))):
            spreads[node] = inverted(quadratic[node] + torch.diag_embed(1 / variances[self.kinds[node]]))
            if parent >= 0:
                passed = spreads[node] / variances[self.kinds[node]][..., None]
                quadratic[parent] = quadratic[parent] + passed @ quadratic[node]
                linear[parent] = linear[parent] + passed @ linear[node]
        transforms = {-1: torch.zeros_like(linear[0])}
        for node, parent in enumerate(self.tree.parents):
            step = spreads[node] @ (linear[node] - quadratic[node] @ transforms[parent])
            transforms[node] = transforms[parent] + step
            yield node, step[..., 0], transforms[node][..., 0], spreads[node], quadratic[node]

    @one_thread()
    def offsets(self, evidence: AffineStatistics, variances: Tensor) -> Tensor:
        """The posterior mean of each Gaussian's offset, given prior `variances`, (kinds, dim, dim + 1)."""
        transforms = torch.stack([transform for _, _, transform, _, _ in self._steps(evidence, variances.double())])
        return moved_means(self.points, transforms, self.tree.leaves) * self.units

    @torch.no_grad()
    def offsets_by_gradients(
        self, emissions: GaussianMixtures, stats: Statistics, trust: float, variances: Tensor
    ) -> Tensor:
        """The same by conjugate gradients, in units of the priors' deviations. It inverts no matrices."""
        nodes, points, _, precisions, targets = self._observed(emissions, stats, trust)
        leaves, sizes = (part.tolist() for part in nodes.unique_consecutive(return_counts=True))
        deviations, by_leaf = variances.double()[self.kinds].sqrt(), extended(points).split(sizes)
        lineage = self.tree.totals(torch.eye(len(self.kinds)).to(deviations), 0)  # (ancestors, nodes)

        def transforms(steps: Tensor) -> Tensor:
            return torch.tensordot(lineage.T, deviations * steps, 1)

        def gradient(pulls: Sequence[Tensor]) -> Tensor:
            sums = torch.stack([pull.T @ xi for pull, xi in zip(pulls, by_leaf)])
            return deviations * torch.tensordot(lineage[:, leaves], sums, 1)

        def curvature(steps: Tensor) -> Tensor:
            own = zip(precisions.split(sizes), by_leaf, transforms(steps)[leaves])
            return steps + gradient([weights * (xi @ transform.T) for weights, xi, transform in own])

        steps = conjugate_gradients(curvature, gradient(targets.split(sizes))) if leaves else 0 * deviations
        return moved_means(self.points, transforms(steps), self.tree.leaves) * self.units

    def posterior_offsets(
        self, emissions: GaussianMixtures, stats: Statistics, trust: float, variances: Tensor
    ) -> Tensor:
        """In whichever way is faster."""
        if len(self.units) > WIDE:
            return self.offsets_by_gradients(emissions, stats, trust, variances)
        return self.offsets(self.evidence(emissions, stats, trust), variances)

    def default_variances(self) -> Tensor:
        """Variances to start learning from, and to use when there are too few speakers to learn from."""
        dim = len(self.units)
        variances = torch.nn.functional.pad(
            torch.eye(dim, device=self.units.device).double() * 0.005 + 0.0005, (0, 1), value=0.02
        )
        return torch.stack([variances, 4 * variances, 0.5 * variances])

    @property
    def _learned_rows(self) -> slice:
        """Learning costs dim ** 3 for each row. An encoder's many rows are alike, so a few can stand for all."""
        dim = len(self.units)
        return slice(None, None, dim // _ROWS_OF_WIDE if dim > WIDE else 1)

    def to_learn_from(self, evidence: AffineStatistics) -> AffineStatistics:
        """As much of a speaker's evidence as `learn` takes."""
        rows = self._learned_rows
        return AffineStatistics(evidence.frames, evidence.quadratic[:, rows].clone(), evidence.linear[:, rows].clone())

    def _for_all_rows(self, variances: Tensor) -> Tensor:
        """Each row gets the learned rows' mean variance for its own dimension, for the others, and for the bias."""
        dim = len(self.units)
        if variances.shape[1] == dim:
            return variances
        roles = torch.nn.functional.pad(torch.eye(dim, dtype=torch.long, device=variances.device), (0, 1), value=2)
        means = [variances[:, roles[self._learned_rows] == role].mean(1) for role in range(3)]
        return torch.stack(means, 1)[:, roles]

    def _lessons(self, evidence: AffineStatistics, variances: Tensor) -> Tensor:
        """Of one speaker, stacked: the squares of the steps of each kind, and how well the data determine them."""
        squares, informed = lessons = variances.new_zeros(2, *variances.shape)
        covariances = {-1: torch.zeros_like(evidence.quadratic[0])}
        for node, step, _, spread, quadratic in self._steps(evidence, variances):
            kind, above = self.kinds[node], covariances[self.tree.parents[node]]
            undone, inherited = spread @ quadratic, spread / variances[kind][:, None]
            covariances[node] = spread + inherited @ above @ inherited.mT
            squares[kind] += step**2
            informed[kind] += 1 - (spread.diagonal(0, 1, 2) + (undone @ above * undone).sum(2)) / variances[kind]
        return lessons

    def learn(self, speakers: Sequence[AffineStatistics]) -> Tensor:
        """The prior variances that make these speakers likeliest, by MacKay's fixed point."""
        variances = prior = self.default_variances()[:, self._learned_rows]
        each = in_parallel if prior.is_cpu else map
        for _ in range(_LEARNING_PASSES):
            lessons = each(partial(self._lessons, variances=variances), speakers)
            squares, informed = sum(lessons, torch.stack([2 * prior, torch.full_like(prior, 2.0)]))
            variances = squares / informed
        return self._for_all_rows(variances).float()


def shared_offsets(emissions: GaussianMixtures, stats: Statistics, levels: Sequence[tuple[Tensor, float]]) -> Tensor:
    """Structural MAP: each Gaussian's offset is its own plus those of the nested groups that it is in.

    Args:
        levels: From the finest to the coarsest: each Gaussian's group, and the frames' worth of belief
            that a group's own offset is zero.
    """
    count = stats.occupancy[:, None]
    pull = stats.first - stats.occupancy[:, None] * emissions.means
    messages: list[tuple[Tensor, Tensor, float]] = []
    for groups, tau in levels:
        totals = [part.new_zeros(part.shape).index_add(0, groups, part)[groups] for part in (count, pull)]
        messages.append((totals[0], totals[1], tau))
        count, pull = count * tau / (tau + totals[0]), pull * tau / (tau + totals[0])
    offsets = torch.zeros_like(pull)
    for count, pull, tau in reversed(messages):
        offsets = offsets + (pull - count * offsets) / (tau + count)
    return offsets
