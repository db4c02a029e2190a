"""Choosing the device, and joining the other processes of a `torchrun`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

import torch
import torch.distributed as distributed

from ssa.errors import InputError
from ssa.kernels import use_backend
from ssa.settings.commands import Command, Train


@contextmanager
def computing(settings: Command) -> Iterator[torch.device]:
    if settings.device == "cuda" and not torch.cuda.is_available():
        build = "found no GPU" if torch.version.cuda else "was built without CUDA"
        raise InputError(f"device=cuda, but torch {torch.__version__} {build}. Check the driver, or use device=cpu.")
    on_gpu = settings.device != "cpu" and settings.backend != "cpu" and torch.cuda.is_available()
    if settings.backend == "cuda" and not on_gpu and os.environ.get("TRITON_INTERPRET") != "1":
        raise InputError(
            "backend=cuda needs a GPU as its device. Leave backend= out, or set TRITON_INTERPRET=1 to emulate one."
        )
    if settings.backend == "cpu" and settings.device == "cuda":
        raise InputError("backend=cpu does not run on device=cuda. Leave one of them out.")
    device = (
        torch.device("cuda", int(os.environ.get("LOCAL_RANK", 0)) % torch.cuda.device_count())
        if on_gpu
        else torch.device("cpu")
    )
    if on_gpu:
        torch.cuda.set_device(device)
    joined = int(os.environ.get("WORLD_SIZE", 1)) > 1
    if joined and not isinstance(settings, Train):
        raise InputError("Only training runs under torchrun. Start this command by itself.")
    if joined:
        patience = timedelta(hours=12)  # features may take long
        distributed.init_process_group("nccl" if on_gpu else "gloo", timeout=patience)
    try:
        with use_backend(settings.backend):
            yield device
    finally:
        if joined:
            distributed.destroy_process_group()
