"""Matrix products that TF32 may not round."""

import torch
from torch import Tensor


def _tf32_is_on() -> bool:
    flags = torch.backends.cuda.matmul
    return bool(flags.fp32_precision == "tf32" if hasattr(flags, "fp32_precision") else flags.allow_tf32)


def project(points: Tensor, matrix: Tensor, bias: Tensor | None = None) -> Tensor:
    """points @ matrix.T + bias. TF32 keeps three digits, too few for features whose energy is far from zero."""
    if points.is_cuda and _tf32_is_on():
        exact = points.double() @ matrix.double().T
        return (exact if bias is None else exact + bias).to(points.dtype)
    return torch.nn.functional.linear(points, matrix.to(points), None if bias is None else bias.to(points))
