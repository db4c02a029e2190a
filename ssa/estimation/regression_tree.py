"""Classes of Gaussians that share a transform, and the structures that a transform may have."""

from typing import NamedTuple

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.settings.adaptation import STRUCTURES


class RegressionTree(NamedTuple):
    parents: tuple[int, ...]  # of each node, which comes after its parent; -1 for the root
    leaves: Tensor  # (gaussians,) each one's node

    @classmethod
    @torch.no_grad()
    def grow(cls, emissions: GaussianMixtures, is_speech: Tensor, classes: int) -> "RegressionTree":
        """Part speech from silence, then keep halving the class whose means are most spread out."""
        points = (emissions.means / emissions.variances.mean(0).sqrt()).double().cpu()
        speech = is_speech[emissions.owners].cpu()
        leaves = torch.zeros(len(points), dtype=torch.int64)
        parents, spreads = [-1], {0: 1.0}
        while len(spreads) < classes and spreads[node := max(spreads, key=spreads.__getitem__)] > 0:
            members = (leaves == node).nonzero()[:, 0]
            side = speech if node == 0 and speech.any() and not speech.all() else _halve(points[members])
            del spreads[node]
            for half in (members[side], members[~side]):
                leaves[half] = len(parents)
                spreads[len(parents)] = (
                    float((points[half] - points[half].mean(0)).square().sum()) if len(half) > 1 else 0
                )
                parents.append(node)
        return cls(tuple(parents), leaves.to(emissions.means.device))

    def totals(self, values: Tensor, dim: int) -> Tensor:
        """Add each node's values to those of all its ancestors, in place."""
        for node in range(len(self.parents) - 1, 0, -1):
            values.select(dim, self.parents[node]).add_(values.select(dim, node))
        return values

    def nearest_usable(self, usable: Tensor) -> Tensor:
        """For each node, itself or else its nearest usable ancestor, or else the root, (..., nodes)."""
        chosen = torch.zeros_like(usable, dtype=torch.int64)
        for node, parent in list(enumerate(self.parents))[1:]:
            chosen[..., node] = torch.where(usable[..., node], node, chosen[..., parent])
        return chosen


def _halve(points: Tensor) -> Tensor:
    """Two-means, from a cut across the principal axis."""
    centred = points - points.mean(0)
    side = centred @ torch.linalg.eigh(centred.T @ centred)[1][:, -1] > 0
    for _ in range(10 if 0 < side.sum() < len(side) else 0):
        one, other = centred[side].mean(0), centred[~side].mean(0)
        side = (centred - (one + other) / 2) @ (one - other) > 0
    return side


def identity(dim: int, like: Tensor) -> Tensor:
    """The transform [I 0]."""
    return torch.eye(dim, dim + 1, dtype=torch.float64, device=like.device)


def free_entries(structure: str, blocks: Tensor) -> Tensor:
    """Which entries of [A b] are estimated, (dim, dim + 1). The rest are those of the identity."""
    index = torch.arange(len(blocks), device=blocks.device)
    groups = {"full": index * 0, "block": blocks}.get(structure, index)
    matrix = (groups[:, None] == groups) & (structure != "bias")
    return torch.nn.functional.pad(matrix, (0, 1), value=True)


def restricted(quadratic: Tensor, free: Tensor) -> Tensor:
    """Each row's quadratic form with its fixed entries cut loose, so that one solver serves every structure."""
    if free.all():
        return quadratic
    return torch.where(free[..., :, None] & free[..., None, :], quadratic, torch.diag_embed(~free).to(quadratic))


def inverted(quadratic: Tensor) -> Tensor:
    """The inverses of positive definite matrices."""
    factors = torch.linalg.cholesky_ex(quadratic)[0]
    undo = torch.linalg.solve_triangular(
        factors, torch.eye(factors.shape[-1], device=factors.device).to(factors), upper=False
    )
    return undo.mT @ undo


def well_posed(quadratic: Tensor) -> Tensor:
    """Whether all rows of (..., dim, dim + 1, dim + 1) are safely positive definite."""
    factors, failures = torch.linalg.cholesky_ex(quadratic)
    independent = factors.diagonal(0, -2, -1).square() > 1e-5 * quadratic.diagonal(0, -2, -1)
    return ((failures == 0) & independent.all(-1)).all(-1)


class Plan(NamedTuple):
    """Which transform each node gets, for each speaker."""

    structures: list[str | None]  # of each speaker's transforms; None if there is no data for any
    free: Tensor  # (speakers, dim, dim + 1)
    chosen: Tensor  # (speakers, nodes) the node whose transform each node uses

    @classmethod
    def make(
        cls, tree: RegressionTree, frames: Tensor, quadratic: Tensor, structure: str, blocks: Tensor, least: float
    ) -> "Plan":
        """Back off from classes to their ancestors, and at the root to simpler structures.

        A full transform needs `least` frames, and a simpler one fewer in proportion to its entries.
        """
        structures: list[str | None] = [None] * len(frames)
        free = frames.new_zeros(len(frames), len(blocks), len(blocks) + 1, dtype=torch.bool)
        for simpler in STRUCTURES[STRUCTURES.index(structure) :]:
            entries = free_entries(simpler, blocks)
            able = (frames[:, 0] >= least * entries.double().mean()) & well_posed(restricted(quadratic[:, 0], entries))
            for speaker in able.nonzero()[:, 0].tolist():
                if structures[speaker] is None:
                    structures[speaker], free[speaker] = simpler, entries
            if None not in structures:
                break
        entries = free_entries(structure, blocks)
        usable = frames >= least * entries.double().mean()
        usable[:, 0] = False  # a node without a usable ancestor gets the root's in any case
        usable[usable.clone()] = well_posed(restricted(quadratic[usable], entries))
        return cls(structures, free, tree.nearest_usable(usable))

    def used(self, tree: RegressionTree) -> Tensor:
        """The nodes whose transforms some Gaussian uses, (speakers, nodes)."""
        return torch.zeros_like(self.chosen, dtype=torch.bool).scatter_(1, self.chosen[:, tree.leaves.unique()], True)

    def describe(self, tree: RegressionTree, speaker: int, wanted: str) -> tuple[int, str]:
        """How many classes did without a transform of their own, and a note for the user."""
        leaves, structure = tree.leaves.unique(), self.structures[speaker]
        if structure is None:
            return len(leaves), "too little speech for any transform, so nothing changed"
        chosen = self.chosen[speaker, leaves]
        note = f"{len(chosen.unique())} {structure} transform(s) for {len(leaves)} class(es)"
        lacking = f"; too little speech, or too alike, for a {wanted} one" if structure != wanted else ""
        return int((chosen != leaves).sum()), note + lacking
