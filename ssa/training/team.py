"""Training as one of several processes. Alone, everything here does nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import torch.distributed as distributed
from torch import Tensor

from ssa.estimation.statistics import Sums

Record = TypeVar("Record", bound=Sums)
Value = TypeVar("Value")


def rank() -> int:
    return distributed.get_rank() if distributed.is_initialized() else 0


def size() -> int:
    return distributed.get_world_size() if distributed.is_initialized() else 1


@contextmanager
def first_process_first() -> Iterator[None]:
    """The others run the block once the first has finished it."""
    if rank() > 0:
        distributed.barrier()
    yield
    if rank() == 0 and size() > 1:
        distributed.barrier()


def summed(values: Tensor) -> Tensor:
    if size() > 1:
        values = values.clone().contiguous()
        distributed.all_reduce(values)
    return values


def total(record: Record) -> Record:
    """The sum of every process's statistics."""
    return record.combine(summed, record)


def gathered(value: Value) -> list[Value]:
    """Every process's value, in the order of their ranks."""
    values = [value] * size()
    if size() > 1:
        distributed.all_gather_object(values, value)
    return values
