"""HMM transitions, and the likelihood of frame scores under graphs."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ssa.kernels import backend_for
from ssa.kernels.types import Graph, Scores


class Transitions(nn.Module):
    """Each tied state's chance of staying for another frame. A graph says where it may go on leaving."""

    def __init__(self, stay_logits: Tensor) -> None:
        super().__init__()
        self.stay_logits = nn.Parameter(stay_logits.detach())

    def forward(self) -> Tensor:
        """Log probabilities to stay and to leave, (states, 2)."""
        return nn.functional.logsigmoid(torch.stack([self.stay_logits, -self.stay_logits], 1))


class PathSum(torch.autograd.Function):
    """The log of the sum over paths. Its gradient in the frame scores is the state occupancy."""

    @staticmethod
    def forward(
        ctx: Any, table: Tensor, transitions: Tensor, lengths: Sequence[int], graphs: Sequence[Graph], beam: float
    ) -> Tensor:
        found = backend_for(table).align(Scores(table), lengths, graphs, transitions, viterbi=False, beam=beam)
        ctx.save_for_backward(*found.posteriors, found.stays)
        ctx.lengths, ctx.shape = lengths, table.shape
        return found.log_likelihood.to(table.dtype)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        frames, states, weights, stays = ctx.saved_tensors
        lengths = torch.tensor(ctx.lengths, device=gradient.device)
        scale = gradient.repeat_interleave(lengths, output_size=ctx.shape[0])[frames]
        for_table = gradient.new_zeros(ctx.shape.numel()).index_add_(0, frames * ctx.shape[1] + states, scale * weights)
        moves = torch.stack([stays, weights - stays], 1) * scale[:, None]
        return (
            for_table.view(ctx.shape),
            gradient.new_zeros(ctx.shape[1], 2).index_add_(0, states, moves),
            None,
            None,
            None,
        )
