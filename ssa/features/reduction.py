"""From an encoder's wide frames to a few features."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from ssa.features.extraction import Encoding
from ssa.kernels.precision import project
from ssa.threads import in_parallel

_AT_ONCE = 2000  # frames


def side_by_side(encoding: Encoding, layers: Sequence[int], frames: slice | np.ndarray = slice(None)) -> Tensor:
    """(frames, layers * width), in half precision."""
    return torch.from_numpy(np.concatenate([encoding[layer][frames] for layer in layers], 1))


class Reduction(nn.Module):
    """An affine map of the encoder's layers, side by side. A narrower one takes only the first of them.

    With `mixing`, the rows after the first `dim` are hidden units, which are rectified and added through it.
    """

    weight: Tensor  # (dim + hidden, layers * width)
    bias: Tensor  # (dim + hidden,)
    mixing: Tensor | None  # (dim, hidden)

    def __init__(self, weight: Tensor, bias: Tensor, mixing: Tensor | None = None) -> None:
        super().__init__()
        self.register_buffer("weight", weight.detach().float().contiguous())
        self.register_buffer("bias", bias.detach().float())
        self.register_buffer("mixing", None if mixing is None else mixing.detach().float())

    @property
    def dim(self) -> int:
        return len(self.bias if self.mixing is None else self.mixing)

    def forward(self, frames: Tensor) -> Tensor:
        """(frames, layers * width) to (frames, dim)."""
        units = project(frames[:, : self.weight.shape[1]].to(self.weight), self.weight, self.bias)
        return (
            units if self.mixing is None else units[:, : self.dim] + project(units[:, self.dim :].relu(), self.mixing)
        )

    def many(self, encodings: Sequence[Encoding], layers: Sequence[int]) -> list[np.ndarray]:
        """Long utterances go in parts, so that their wide frames are never all in memory."""

        def one(encoding: Encoding) -> np.ndarray:
            count, width = encoding[layers[0]].shape
            used = layers[: self.weight.shape[1] // width]
            parts = (side_by_side(encoding, used, slice(at, at + _AT_ONCE)) for at in range(0, count, _AT_ONCE))
            return torch.cat([self(part) for part in parts]).float().cpu().numpy()

        return list((in_parallel if self.weight.is_cpu else map)(one, encodings))
