"""Inner loops, behind one `Backend` interface."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import cast

import torch
from torch import Tensor

from ssa.kernels.types import Backend

_chosen = ContextVar("backend", default="auto")


@contextmanager
def use_backend(name: str) -> Iterator[None]:
    """Run a block on the `reference`, `cpu` or `cuda` backend, or on the fastest (`auto`)."""
    token = _chosen.set(name)
    try:
        yield
    finally:
        _chosen.reset(token)


def backend_for(values: Tensor) -> Backend:
    """The chosen backend, or the fastest for this tensor. Only `reference` computes in float64."""
    name = _chosen.get()
    if name == "auto":
        name = "cpu" if values.is_cpu and values.dtype == torch.float32 else "reference"
    return cast(Backend, import_module(f"ssa.kernels.{name}"))
