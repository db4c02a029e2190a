"""Choosing the device, and joining the other processes of a `torchrun`."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

import torch
import torch.distributed as distributed

from ssa.errors import InputError
from ssa.kernels import use_backend
from ssa.settings.commands import Command, Train
from ssa.threads import without_spinning

_PATIENCE = timedelta(hours=12)  # features may take long
log = logging.getLogger(__name__)


def _check_backend(settings: Command, *, on_gpu: bool) -> None:
    if settings.backend == "cuda" and not on_gpu and os.environ.get("TRITON_INTERPRET") != "1":
        raise InputError(
            "backend=cuda needs a GPU as its device. Leave backend= out, or set TRITON_INTERPRET=1 to emulate one."
        )
    if settings.backend == "cpu" and on_gpu:
        raise InputError(f"backend=cpu does not run on device={settings.device}. Leave one of them out.")


def _fault_of(card: torch.device) -> str | None:
    """Torch lists a card even if it was built without kernels for it."""
    try:
        torch.ones(1, device=card).add_(1).item()
    except RuntimeError as error:
        return f"torch {torch.__version__} cannot compute on {card} ({str(error).strip().splitlines()[0]})."
    return None


def _card(name: str, job: int) -> torch.device:
    """The processes of a `torchrun`, or else the jobs of a sweep, take the cards in turn."""
    count = torch.cuda.device_count()
    if (number := name.partition(":")[2]) and int(number) >= count:
        raise InputError(f"device={name}, but there are only {count} GPU(s), counted from 0. Choose one of those.")
    return torch.device("cuda", int(number) if number else int(os.environ.get("LOCAL_RANK", job)) % count)


def chosen_device(settings: Command, job: int = 0) -> torch.device:
    is_asked = settings.device.startswith("cuda")
    if is_asked and not torch.cuda.is_available():
        build = "found no GPU" if torch.version.cuda else "was built without CUDA"
        raise InputError(
            f"device={settings.device}, but torch {torch.__version__} {build}. Check the driver, or use device=cpu."
        )
    if not (is_asked or (settings.device == "auto" and settings.backend != "cpu" and torch.cuda.is_available())):
        return torch.device("cpu")
    if not (fault := _fault_of(card := _card(settings.device, job))):
        return card
    if is_asked:
        raise InputError(f"{fault} Install a torch that supports this card, or use device=cpu.")
    log.warning("%s The CPU is used instead. Install a torch that supports this card.", fault)
    return torch.device("cpu")


def _join(settings: Command, device: torch.device) -> None:
    """NCCL needs a card for each process."""
    neighbours = int(os.environ.get("LOCAL_WORLD_SIZE", 1))
    cards = 0 if device.type == "cpu" else 1 if ":" in settings.device else torch.cuda.device_count()
    if cards >= neighbours and distributed.is_nccl_available():
        distributed.init_process_group("nccl", timeout=_PATIENCE, device_id=device)
    else:
        distributed.init_process_group("gloo", timeout=_PATIENCE)


@contextmanager
def _as_one_of_many(settings: Command, device: torch.device) -> Iterator[None]:
    """A process that fails just ends, and `torchrun` stops the others. Leaving the group would wait for them."""
    _join(settings, device)
    yield
    distributed.destroy_process_group()


@contextmanager
def computing(settings: Command, job: int = 0) -> Iterator[torch.device]:
    """`job` is the number of this run in its sweep."""
    device = chosen_device(settings, job)
    _check_backend(settings, on_gpu=device.type == "cuda")
    if device.type == "cuda":
        torch.cuda.set_device(device)
    joins = (
        isinstance(settings, Train) and int(os.environ.get("WORLD_SIZE", 1)) > 1 and not distributed.is_initialized()
    )
    with (
        _as_one_of_many(settings, device) if joins else nullcontext(),
        use_backend(settings.backend),
        without_spinning(),
    ):
        yield device
