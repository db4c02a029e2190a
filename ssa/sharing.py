"""Several processes at one job, which meet only in the cache.

Each does the whole job. But where the job has many slow parts whose results are cached, it begins with a share of its
own, and then finds the others' done. So all come to the result that one would, none waits for a process that is lost,
and a job that is run again does only what is missing.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

import torch.distributed as dist

from ssa import events

Item = TypeVar("Item")
Result = TypeVar("Result")
_PARTS_EACH = 4  # so that a quick process can relieve a slow one


class Worker(NamedTuple):
    number: int
    among: int


_worker = ContextVar[Worker | None]("worker", default=None)


def worker() -> Worker:
    """This process."""
    if own := _worker.get():
        return own
    if dist.is_initialized():
        return Worker(dist.get_rank(), dist.get_world_size())
    among = int(os.environ.get("WORLD_SIZE", 1))  # which torchrun sets
    return Worker(int(os.environ.get("RANK", 0)) % among, among)


def is_shared() -> bool:
    return worker().among > 1


@contextmanager
def working_as(own: Worker | None) -> Iterator[None]:
    token = _worker.set(own)
    try:
        yield
    finally:
        _worker.reset(token)


def _cut(items: Sequence[Item], count: int) -> list[Sequence[Item]]:
    return [items[len(items) * part // count : len(items) * (part + 1) // count] for part in range(count)]


def parts(items: Sequence[Item]) -> list[Sequence[Item]]:
    """For `in_turn`. A process that is alone has one."""
    return _cut(items, max(min(len(items), _PARTS_EACH * worker().among), 1) if is_shared() else 1)


def in_turn(work: Callable[[Item], Result], items: Sequence[Item], label: str) -> Iterator[Result]:
    """`map`, for work that caches its result under a lock. The others' shares are taken from their ends."""
    if not is_shared():
        return map(work, events.track(items, label) if len(items) > 1 else items)
    number, among = worker()
    shares = _cut(range(len(items)), among)
    order = [*shares[number], *(place for share in shares[number + 1 :] + shares[:number] for place in share[::-1])]
    with working_as(Worker(0, 1)):
        results = {place: work(items[place]) for place in events.track(order, label)}
    return (results[place] for place in range(len(items)))
