"""Inner loops, behind one `Backend` interface."""

import functools
import logging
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
    try:
        backend = cast(Backend, import_module("ssa.kernels.cuda"))
        import_module("ssa.kernels.self_check").verify(backend, device)
    except Exception as error:  # a missing Triton, a failed compilation and a wrong result have the same cure
        reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
        logging.getLogger(__name__).warning(
            "The cuda backend does not work (%s). Using the slower reference on %s.", reason, device
        )
        return cast(Backend, import_module("ssa.kernels.reference"))
    return backend


def backend_for(values: Tensor) -> Backend:
    """The chosen backend, or the fastest for this tensor. Only `reference` computes in float64."""
    name = _chosen.get()
    if name == "auto":
        fast = values.dtype == torch.float32 and values.device.type in ("cpu", "cuda")
        name = values.device.type if fast else "reference"
    return _cuda(values.device) if name == "cuda" else cast(Backend, import_module(f"ssa.kernels.{name}"))
