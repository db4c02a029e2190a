"""Linear layers in eight-bit integers, which an x86 processor multiplies two to four times as fast as floats."""

import torch
from torch import Tensor, nn

from ssa.kernels.cpu.quantizing import ZERO, quantize, quantize_weights, rescale
from ssa.threads import in_parallel

_NARROWEST = 256  # with fewer inputs, rounding them costs what it saves
_USUAL_FRAMES = 800  # of a batch, which the weights are laid out for


def has_fast_integers(device: torch.device) -> bool:
    is_x86 = torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512")
    return device.type == "cpu" and is_x86 and hasattr(torch.ops.onednn, "qlinear_pointwise")


def is_wide(inputs: int) -> bool:
    return inputs >= _NARROWEST and inputs % 2 == 0


def rounded_weights(weight: Tensor) -> tuple[Tensor, Tensor]:
    """Integers, and for each row the step from one to the next. Rounding their product again changes nothing."""
    rounded, steps = torch.empty(weight.shape, dtype=torch.int8), torch.empty(len(weight))
    quantize_weights(weight.detach().float().contiguous().numpy(), rounded.numpy(), steps.numpy())
    return rounded, steps


class IntegerLinear(nn.Module):
    """Each frame is rounded on its own scale, so it does not depend on the others in its batch."""

    def __init__(self, linear: nn.Linear) -> None:
        super().__init__()
        rounded, self._steps = rounded_weights(weight := linear.weight)
        self._packed = torch.ops.onednn.qlinear_prepack(rounded, [_USUAL_FRAMES, weight.shape[1]])
        self._zeros = torch.zeros(len(weight), dtype=torch.long)
        self._bias = (torch.zeros(len(weight)) if linear.bias is None else linear.bias.detach().float().clone()).numpy()

    def forward(self, frames: Tensor) -> Tensor:
        rows = frames.reshape(-1, frames.shape[-1]).float().contiguous()
        rounded, steps = torch.empty(rows.shape, dtype=torch.uint8), torch.empty(len(rows)).numpy()
        quantize(rows.numpy(), rows.view(torch.int32).numpy(), rounded.numpy(), steps)
        products = torch.ops.onednn.qlinear_pointwise(
            rounded, 1.0, ZERO, self._packed, self._steps, self._zeros, None, 1.0, 0, torch.float32, "none", [], ""
        )
        rescale(products.numpy(), steps, self._bias)
        return products.view(*frames.shape[:-1], -1)


def round_weights(network: nn.Module) -> None:
    """Its wide linear layers become `IntegerLinear`."""
    places = [
        (parent, name)
        for parent in network.modules()
        for name, child in parent.named_children()
        if type(child) is nn.Linear and is_wide(child.in_features)
    ]
    for (parent, name), layer in zip(places, in_parallel(lambda place: IntegerLinear(getattr(*place)), places)):
        setattr(parent, name, layer)
