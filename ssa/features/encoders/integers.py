"""Linear layers in eight-bit integers, which an x86 processor multiplies three or four times as fast as floats."""

import torch
from torch import Tensor, nn

from ssa.kernels.cpu.quantizing import ZERO, gate, quantize, rescale
from ssa.kernels.cpu.short_sums import BLOCK, COLUMNS, PAYS, ShortSums

_NARROWEST = 256  # with fewer inputs, rounding them costs what it saves
_USUAL_FRAMES = 800  # of a batch, which the weights are laid out for
_LONGEST = 240  # of a block of weights; finer weights would leave `ShortSums` only coarser frames
_CACHED = 1 << 16  # weights that are rounded at once
_GATES = {nn.SiLU: (1.0, 0.0), nn.GELU: (1.5958, 0.07135)}  # the latter to within 0.0005


def has_fast_integers(device: torch.device) -> bool:
    is_x86 = torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512")
    return device.type == "cpu" and is_x86 and hasattr(torch.ops.onednn, "qlinear_pointwise")


def is_wide(weight: Tensor) -> bool:
    return weight.shape[1] >= _NARROWEST and weight.shape[1] % BLOCK == len(weight) % COLUMNS == 0


def rounded_weights(weight: Tensor) -> tuple[Tensor, Tensor]:
    """Integers, and for each row the step from one to the next.

    Without VNNI, a processor adds neighbouring products in 16 bits, so no pair of weights may exceed 128.
    """
    rounded, steps = torch.empty(weight.shape, dtype=torch.int8), torch.empty(len(weight))
    for rows, integers, step in zip(
        *(whole.split(_CACHED // weight.shape[1] + 1) for whole in (weight, rounded, steps))
    ):
        sizes = rows.abs()
        longest = rows.square().view(len(rows), -1, BLOCK).sum(2).amax(1).sqrt()
        step.copy_(torch.maximum((sizes[:, ::2] + sizes[:, 1::2]).amax(1) / 127, longest / _LONGEST).clamp_(min=1e-12))
        integers.copy_((rows / step[:, None]).round_())
    return rounded, steps


class OneDnn:
    """As `ShortSums`, by the library that has the processor's own instructions for it: VNNI or AMX."""

    def __init__(self, weights: Tensor, scales: Tensor, bias: Tensor) -> None:
        self._packed = torch.ops.onednn.qlinear_prepack(weights, [_USUAL_FRAMES, weights.shape[1]])
        self._scales, self._zeros, self._bias = scales, torch.zeros(len(weights), dtype=torch.long), bias.numpy()

    def __call__(self, frames: Tensor) -> Tensor:
        rounded, steps = torch.empty(frames.shape, dtype=torch.uint8), torch.empty(len(frames)).numpy()
        quantize(frames.numpy(), frames.view(torch.int32).numpy(), rounded.numpy(), steps)
        products = torch.ops.onednn.qlinear_pointwise(
            rounded, 1.0, ZERO, self._packed, self._scales, self._zeros, None, 1.0, 0, torch.float32, "none", [], ""
        )
        rescale(products.numpy(), steps, self._bias)
        return products


class IntegerLinear(nn.Module):
    """Each frame is rounded on its own scale, so it does not depend on the others in its batch."""

    def __init__(self, weights: Tensor, steps: Tensor, bias: Tensor, activation: type[nn.Module] | None = None) -> None:
        super().__init__()
        self._multiply = (ShortSums if PAYS else OneDnn)(weights, steps, bias)
        self._gate = _GATES[activation] if activation else None

    def forward(self, frames: Tensor) -> Tensor:
        """(frames, inputs)"""
        products = self._multiply(frames.float().contiguous())
        if self._gate:
            gate(products.view(-1).numpy(), *self._gate)
        return products
