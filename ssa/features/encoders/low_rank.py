"""The top layers of w2v-BERT, with a change of low rank to each matrix (Hu and others, 2021).

They start from a lower layer's frames as the cache has them, so that learning the changes needs no audio.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn

from ssa.features.encoders.conformer import ConformerLayer
from ssa.features.encoders.integers import IntegerLinear, rounded_weights
from ssa.features.encoders.parts import Parts

_RANK = 8
_TELLING = 0.2  # of the median gain: a layer's outputs with less tell little of the frame's scale


class _InIntegers(torch.autograd.Function):
    """A frozen layer, whose gradient is in integers too."""

    @staticmethod
    def forward(context: Any, frames: Tensor, layer: nn.Module, transposed: Callable[[], nn.Module]) -> Tensor:
        context.transposed = transposed
        return layer(frames.detach())

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        return context.transposed()(gradient), None, None


class _Changed(nn.Module):
    def __init__(self, frozen: nn.Module, matrix: Callable[[], Tensor]) -> None:
        super().__init__()
        (outputs, inputs), self.frozen = matrix().shape, frozen
        self.down, self.up = nn.Parameter(torch.zeros(inputs, _RANK)), nn.Parameter(torch.zeros(_RANK, outputs))
        self._transposed = cache(lambda: IntegerLinear(*rounded_weights(matrix().T.contiguous()), torch.zeros(inputs)))

    def forward(self, frames: Tensor) -> Tensor:
        in_integers = isinstance(self.frozen, IntegerLinear)
        plain = _InIntegers.apply(frames, self.frozen, self._transposed) if in_integers else self.frozen(frames)
        return torch.addmm(plain, frames @ self.down, self.up)


class _ChangedParts(Parts):
    def linear(self, name: str, then: type[nn.Module] | None = None, *, has_bias: bool = True) -> nn.Module:
        changed = _Changed(super().linear(name, has_bias=has_bias), lambda: self.matrix(name))
        return nn.Sequential(changed, then()) if then else changed


def unchanged(layers: Sequence[int]) -> list[int]:
    """The lower half of those that a model uses."""
    return sorted(layers)[: (len(layers) + 1) // 2]


class AdaptedTop(nn.Module):
    """From the `unchanged` layers side by side to all of them."""

    gain: Tensor
    bias: Tensor

    def __init__(self, parts: Parts, config: Mapping[str, Any], layers: Sequence[int]) -> None:
        super().__init__()
        parts, self._layers = _ChangedParts(parts.readers, parts.in_integers) / "encoder.layers", list(layers)
        self._below = unchanged(layers)[-1]
        self.network = nn.ModuleList(ConformerLayer(parts / n, config) for n in range(self._below, max(layers)))
        self.register_buffer("gain", (parts / (self._below - 1)).tensor("final_layer_norm.weight"))
        self.register_buffer("bias", (parts / (self._below - 1)).tensor("final_layer_norm.bias"))
        self.requires_grad_(False)

    @property
    def changes(self) -> list[nn.Parameter]:
        return [value for own in self.modules() if isinstance(own, _Changed) for value in (own.down, own.up)]

    def start_learning(self, generator: torch.Generator) -> None:
        for down in self.changes[::2]:
            down.copy_(len(down) ** -0.5 * torch.randn(down.shape, generator=generator).to(down.device))
        for value in self.changes:
            value.requires_grad_()

    def _as_computed(self, normalized: Tensor) -> Tensor:
        """A layer's frames from their normalised form. It ends in a norm of its own, which tells their scale."""
        telling = self.gain.abs() > _TELLING * self.gain.abs().median()
        weights = torch.where(telling, self.gain**-2, 0) / telling.sum()
        mean, scale = self.bias.mean(), (self.gain.square().mean() + self.bias.var()).sqrt()
        for _ in range(4):
            scale = scale * ((scale * normalized + mean - self.bias).square() @ weights).rsqrt()[:, None]
        return scale * normalized + mean

    def forward(self, lower: Tensor, lengths: Sequence[int]) -> Tensor:
        """Of recordings end to end."""
        states = dict(zip(unchanged(self._layers), lower.to(self.gain).split(len(self.gain), 1)))
        frames = self._as_computed(states[self._below])
        for number, layer in enumerate(self.network, self._below + 1):
            frames = layer(frames, lengths)
            if number in self._layers:
                states[number] = nn.functional.layer_norm(frames, frames.shape[1:])
        return torch.cat([states[number] for number in self._layers], 1)
