"""Learning a projection of wide frames by gradient descent, through Gaussians of unit variance.

A frame x becomes z = W x + b, perhaps plus a layer of hidden units, and
scores -|z - mean|^2 / 2 + log prior in each tied state. The loss is the
cross-entropy of the aligned state, which is MMI frame by frame, and a little of its distance, which keeps each
state's frames as round as EM and adaptation take them to be.
"""

import torch
from torch import Tensor, nn

from ssa.features.reduction import with_hidden_units

_DISTANCE = 0.05  # the weight of the squared distance in each dimension


class Projection(nn.Module):
    """It starts at random."""

    def __init__(self, width: int, dim: int, generator: torch.Generator, hidden: int = 0) -> None:
        super().__init__()
        self.weight = nn.Parameter(0.5 * width**-0.5 * torch.randn(dim + hidden, width, generator=generator))
        self.bias = nn.Parameter(torch.zeros(dim + hidden))
        self.mixing = (
            nn.Parameter(0.5 * hidden**-0.5 * torch.randn(dim, hidden, generator=generator)) if hidden else None
        )

    def forward(self, frames: Tensor) -> Tensor:
        return with_hidden_units(nn.functional.linear(frames, self.weight, self.bias), self.mixing)


class GaussianClassifier(nn.Module):
    priors: Tensor  # (states,) logs
    roots: Tensor  # (states,) the HMM state of each
    shares: Tensor  # (states,) of its HMM state's frames

    def __init__(self, dim: int, counts: Tensor, roots: Tensor, generator: torch.Generator, to_siblings: float) -> None:
        """
        Args:
            counts: The frames of each tied state.
            to_siblings: The share of a frame's target that goes to all the tied states of its HMM state.
        """
        super().__init__()
        self.means = nn.Parameter(0.1 * torch.randn(len(counts), dim, generator=generator))
        self._to_siblings, counts = to_siblings, counts + 1.0
        self.register_buffer("priors", (counts / counts.sum()).log())
        self.register_buffer("roots", roots)
        self.register_buffer("shares", counts / torch.bincount(roots, counts)[roots])

    def scores(self, points: Tensor) -> Tensor:
        """The log-likelihood of each point in each state, less what is the same in all of them."""
        return nn.functional.linear(points, self.means, -self.means.square().sum(1) / 2)

    def _target_of(self, values: Tensor) -> Tensor:
        """For each state, the average of `values`, (states, ...), under the target of its frames."""
        weighted = (values.movedim(0, -1) * self.shares).movedim(-1, 0)
        of_siblings = torch.zeros_like(values).index_add(0, self.roots, weighted).index_select(0, self.roots)
        return torch.lerp(values, of_siblings, self._to_siblings)

    def forward(self, points: Tensor, states: Tensor, weights: Tensor | float = 1.0) -> Tensor:
        """The loss, summed over `points`, (count, dim), each of which is aligned to one of `states`."""
        offsets = self.priors - self.means.square().sum(1) / 2  # |z|^2 is the same in every state
        # The gradient of plain indexing is summed in any order, so that no two runs would agree.
        targets, target_offsets, own_means = (
            values.index_select(0, states)
            for values in (self._target_of(self.means), self._target_of(offsets), self.means)
        )
        wanted = (points * targets).sum(1) + target_offsets
        cross_entropy = nn.functional.linear(points, self.means, offsets).logsumexp(1) - wanted
        return (weights * (cross_entropy + _DISTANCE * (points - own_means).square().mean(1))).sum()
