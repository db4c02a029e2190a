"""Inner loops, behind one `Backend` interface."""

import functools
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
    if name not in ("auto", "cpu", "cuda", "reference"):
        raise ValueError(f"there is no backend {name!r}: choose auto, cpu, cuda or reference")
    token = _chosen.set(name)
    try:
        yield
    finally:
        _chosen.reset(token)


@functools.cache
def _cuda(device: torch.device) -> Backend:
    self_check = import_module("ssa.kernels.self_check")
    try:
        return self_check.Checked(import_module("ssa.kernels.cuda"), device)
    except Exception as error:
        return self_check.giving_way(error)


def backend_for(values: Tensor) -> Backend:
    """The chosen backend, or the fastest for this tensor. Only `reference` computes in float64."""
    name = _chosen.get()
    if name == "auto":
        fast = values.dtype == torch.float32 and values.device.type in ("cpu", "cuda")
        name = values.device.type if fast else "reference"
    return _cuda(values.device) if name == "cuda" else cast(Backend, import_module(f"ssa.kernels.{name}"))
