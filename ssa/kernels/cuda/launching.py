"""The one place from which kernels are launched."""

from contextlib import nullcontext
from typing import Any

import torch


def launch(kernel: Any, grid: tuple[int, ...], *arguments: Any, **constants: Any) -> None:
    """On the GPU of the first argument. Triton itself would take the current one."""
    if all(grid):
        with torch.cuda.device(arguments[0].device) if arguments[0].is_cuda else nullcontext():
            kernel[grid](*arguments, **constants)
