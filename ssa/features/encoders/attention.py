"""Self-attention on recordings end to end, each of which attends only to itself."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ssa.features.encoders.integers import IntegerLinear
from ssa.kernels.cpu.attention import attend
from ssa.kernels.cpu.lanes import LANES


class Attention(nn.Module):
    """A frame's query meets each other frame's key, and in w2v-BERT also a vector for the distance between them.

    `distances` has a row of a head's size for each, from `left` frames back on. Whisper's has no rows.
    """

    def __init__(
        self, norm: nn.Module, parts: Sequence[nn.Module], out: nn.Module, distances: Tensor, left: int = 0
    ) -> None:
        super().__init__()
        self.norm, self.out, self.parts = norm, out, nn.ModuleList(parts)  # stored adapters are in this order
        self.distances, self.left = nn.Parameter(distances), left
        # The kernel runs where integers do, and has no gradient.
        self.by_kernel = isinstance(out, IntegerLinear) and distances.shape[1] % LANES == 0

    def _by_torch(self, *parts: Tensor) -> Tensor:
        (count, size), bias = self.distances.shape, None
        queries, keys, values = (part.unflatten(1, (-1, size)).transpose(0, 1)[None] for part in parts)
        if count:
            places = torch.arange(len(parts[0]), device=keys.device)
            apart = (places - places[:, None] + self.left).clamp_(0, count - 1)
            bias = (queries @ (self.distances.T * size**-0.5)).gather(3, apart.expand(*keys.shape[:2], -1, -1))
        return nn.functional.scaled_dot_product_attention(queries, keys, values, bias)[0].transpose(0, 1).flatten(1)

    def forward(self, frames: Tensor, lengths: Sequence[int]) -> Tensor:
        frames = self.norm(frames)
        parts = [part(frames).split(lengths) for part in self.parts]
        if not self.by_kernel:
            return self.out(torch.cat(list(map(self._by_torch, *parts))))
        attended, distances = torch.empty_like(frames), self.distances.detach().numpy()
        for queries, keys, values, own in zip(*parts, attended.split(lengths)):
            attend(queries.numpy(), keys.numpy(), values.numpy(), distances, self.left, own.numpy())
        return self.out(attended)
