"""A small network that lets each frame's features depend on its neighbours."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

_TAPS, _WIDENING = 9, 2


class ContextNetwork(nn.Module):
    """Residual blocks, and then a linear map.

    A block normalises each frame, filters each unit over time, and adds what a rectified hidden layer makes of that.
    """

    def __init__(
        self, taps: Tensor, up: Tensor, up_bias: Tensor, down: Tensor, down_bias: Tensor, out: Tensor, out_bias: Tensor
    ) -> None:
        """`taps` is (blocks, units, frames), `up` (blocks, hidden, units), and `down` (blocks, units, hidden)."""
        super().__init__()
        self.taps, self.up, self.up_bias, self.down, self.down_bias, self.out, self.out_bias = (
            nn.Parameter(values.detach()) for values in (taps, up, up_bias, down, down_bias, out, out_bias)
        )

    @classmethod
    def random(cls, units: int, blocks: int, dim: int, generator: torch.Generator) -> "ContextNetwork":
        def matrix(*shape: int, scale: float = 0.6) -> Tensor:
            return scale * shape[-1] ** -0.5 * torch.randn(shape, generator=generator)

        hidden = _WIDENING * units
        up = matrix(blocks, hidden, units), torch.zeros(blocks, hidden)
        down = matrix(blocks, units, hidden, scale=0.2), torch.zeros(blocks, units)
        return cls(matrix(blocks, units, _TAPS, scale=1.0), *up, *down, matrix(dim, units), torch.zeros(dim))

    @property
    def gap(self) -> int:
        """How many absent frames keep two utterances from hearing each other."""
        return self.taps.shape[2] // 2

    @property
    def reach(self) -> int:
        """The frames on each side on which a feature depends."""
        return len(self.taps) * self.gap

    def _filtered(self, units: Tensor, taps: Tensor) -> Tensor:
        """As an image with its channels last, which is three times as quick as `conv1d`."""
        image = units[None, :, None].permute(0, 3, 1, 2)
        return nn.functional.conv2d(image, taps[:, None, :, None], groups=len(taps), padding=(self.gap, 0))[
            0, :, :, 0
        ].T

    def forward(
        self, units: Tensor, present: Tensor | float = 1.0, dropout: Callable[[Tensor], Tensor] = lambda kept: kept
    ) -> Tensor:
        """(frames, units) to (frames, dim). `present`, (frames, 1), is 0 between utterances that lie end to end."""
        for taps, up, up_bias, down, down_bias in zip(self.taps, self.up, self.up_bias, self.down, self.down_bias):
            normal = nn.functional.layer_norm(units, units.shape[1:]) * present
            hidden = nn.functional.linear(normal + self._filtered(normal, taps), up, up_bias).relu()
            units = units + nn.functional.linear(dropout(hidden), down, down_bias)
        return nn.functional.linear(units, self.out, self.out_bias)
