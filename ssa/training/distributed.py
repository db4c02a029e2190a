"""Training as one of several processes. Alone, everything here does nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import torch.distributed as dist
from torch import Tensor

from ssa.estimation.statistics import Sums

Record = TypeVar("Record", bound=Sums)
Value = TypeVar("Value")


def rank() -> int:
    return dist.get_rank() if dist.is_initialized() else 0


def world_size() -> int:
    return dist.get_world_size() if dist.is_initialized() else 1


def wait_for_all() -> None:
    if world_size() > 1:
        dist.barrier()


@contextmanager
def first_process_first() -> Iterator[None]:
    """The others run the block once the first has finished it."""
    if rank() > 0:
        wait_for_all()
    yield
    if rank() == 0:
        wait_for_all()


def all_reduce(values: Tensor) -> Tensor:
    if world_size() > 1:
        values = values.clone().contiguous()
        dist.all_reduce(values)
    return values


def summed_statistics(record: Record) -> Record:
    """The sum of every process's statistics."""
    return record.combine(all_reduce, record)


def all_gather(value: Value) -> list[Value]:
    """Every process's value, in the order of their ranks."""
    values = [value] * world_size()
    if world_size() > 1:
        dist.all_gather_object(values, value)
    return values
