"""A thread pool for work that releases the GIL: compiled kernels and audio decoding."""

import ctypes
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
import torch

Item = TypeVar("Item")
Result = TypeVar("Result")


@contextmanager
def one_thread() -> Iterator[None]:
    """For long runs of small matrix operations, each of which costs less than waking another thread."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def without_spinning() -> Iterator[None]:
    """torch's idle threads sleep, and leave their cores to the kernels and to other jobs.

    GNU's OpenMP reads OMP_WAIT_POLICY only when torch is imported. But it also stops spinning while it has more threads
    than there are cores, so it is given a team that sleeps.
    """
    if "OMP_WAIT_POLICY" in os.environ or not hasattr(library := ctypes.CDLL(torch._C.__file__), "GOMP_parallel"):
        yield
        return
    with ThreadPoolExecutor(1) as leader:  # whose team lasts as long as it does
        leader.submit(library.GOMP_parallel, library.omp_get_thread_num, None, (os.cpu_count() or 1) + 1, 0).result()
        yield


def even_ranges(costs: Sequence[int] | np.ndarray) -> list[range]:
    """Consecutive items in runs of about equal cost, a few for each thread."""
    ends = np.cumsum(costs)
    shares = np.linspace(0, ends[-1], 4 * torch.get_num_threads() + 1)[1:-1]
    cuts = np.unique([0, *np.searchsorted(ends, shares, "right"), len(ends)]).tolist()
    return list(map(range, cuts, cuts[1:]))


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on as many threads as torch uses, in order, and never far ahead of the consumer."""
    workers = torch.get_num_threads()
    pending: deque[Future[Result]] = deque()
    try:
        # Each worker is one core's worth, so torch calls inside it must not fan out again.
        with ThreadPoolExecutor(workers, initializer=torch.set_num_threads, initargs=(1,)) as pool:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > 3 * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
    finally:
        torch.set_num_threads(workers)
