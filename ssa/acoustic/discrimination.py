"""The Gaussians that a network was learned with, against rival words, for the search."""

import torch
from torch import Tensor, nn

from ssa.acoustic.gaussians import DiagonalMixtures


class _Biased(DiagonalMixtures):
    """One Gaussian a state, whose weight need not be one."""

    @property
    def log_weights(self) -> Tensor:
        return self.weight_logits


class Discrimination(nn.Module):
    """MMI leaves the means far from the middle of their frames, and adapting them would ruin them.

    So a model also has Gaussians that fit the frames, which are aligned with and adapted. The search scores by these
    means, plus the log of the ratio by which adaptation has made a frame likelier in each state. With shared variances
    both are linear in the frame, so their sum is a Gaussian again.
    """

    means: Tensor  # (states, dim)
    variance: Tensor  # of all of them, in every dimension

    def __init__(self, means: Tensor, variance: Tensor) -> None:
        super().__init__()
        self.register_buffer("means", means.detach())
        self.register_buffer("variance", variance)

    @torch.no_grad()
    def forward(self, fitting: DiagonalMixtures, adapted: DiagonalMixtures) -> DiagonalMixtures:
        old, new, variances = fitting.means, adapted.means, fitting.variances
        means = self.means + self.variance * (new - old) / variances
        biases = ((means**2 - self.means**2) / self.variance - (new**2 - old**2) / variances).sum(1) / 2
        changes = {"means": means, "log_variances": self.variance.log().expand_as(means), "weight_logits": biases}
        return _Biased.from_tensors(adapted.state_dict() | changes)
