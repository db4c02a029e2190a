"""A pretended GPU that counts what a real one would be asked to do, and times the host's own part.

The `cuda` backend runs with its launches taken out. The results that they would have given come from the CPU's kernels,
off the clock. So does the arithmetic of torch on the device, though each operation is charged for its dispatch.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import torch
from torch.utils._pytree import tree_leaves

from ssa import kernels
from ssa.kernels import cuda, via_cpu
from ssa.kernels.cuda import alignment, launching
from tests.pretend_gpu import PretendGpu, marked

LAUNCH_SECONDS = 10e-6  # assumed: what the host pays for each operation on a real card
_MEMORY = 8 << 30  # for a batch's alignment
_CAPABILITY = 7, 5  # without bfloat16, for which torch would look for a real card
# Those that read a value, or whose result has a size that depends on values, or that check for failure.
_WAITING = {"item", "tolist", "__bool__", "__float__", "__int__", "__index__", "nonzero", "bincount", "equal"}
_WAITING |= {
    "unique",
    "unique_consecutive",
    *(f"linalg_{name}" for name in ("inv", "solve", "cholesky", "eigh", "svd")),
}
_FREE = {
    "__get__",
    "__set__",
    "__len__",
    "dim",
    "size",
    "numel",
    "is_floating_point",
    "empty",
    "new_empty",
    "empty_like",
}


def _tensors(values: Any) -> list[torch.Tensor]:
    return [leaf for leaf in tree_leaves(values) if isinstance(leaf, torch.Tensor)]


def _waits(name: str, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> bool:
    if name in ("__getitem__", "__setitem__"):
        return any(index.dtype == torch.bool for index in _tensors(arguments[1]))
    return name in _WAITING or (name == "repeat_interleave" and "output_size" not in keywords)


class MeteredGpu(PretendGpu):
    def __init__(self) -> None:
        super().__init__()
        self.counts, self._is_on, self._off_seconds = Counter[str](), True, 0.0

    @contextmanager
    def _off_the_clock(self) -> Iterator[None]:
        was_on, self._is_on, began = self._is_on, False, time.perf_counter()
        try:
            yield
        finally:
            self._is_on, self._off_seconds = was_on, self._off_seconds + was_on * (time.perf_counter() - began)

    def _count(self, name: str, arguments: tuple[Any, ...], keywords: dict[str, Any], result: Any) -> None:
        given, made = _tensors((arguments, keywords)), _tensors(result)
        if name in ("to", "cpu") and marked(given[0]) != marked(made[0]):
            self.counts.update(synchronisations=1, bytes=made[0].nbytes)  # a copy of pageable memory waits, too
            return
        held = {tensor.untyped_storage().data_ptr() for tensor in given}
        is_view = made and all(tensor.untyped_storage().data_ptr() in held for tensor in made)
        self.counts["launches"] += name not in _FREE and ((name.endswith("_") and name != "__getitem__") or not is_view)
        self.counts["synchronisations"] += _waits(name, arguments, keywords)

    def __torch_function__(self, function: Any, types: Any, arguments: Any = (), keywords: Any = None) -> Any:
        if not self._is_on:
            return super().__torch_function__(function, types, arguments, keywords)
        with self._off_the_clock():
            began = time.perf_counter()
            result = super().__torch_function__(function, types, arguments, keywords)
            if any(map(marked, _tensors((arguments, keywords, result)))):
                self._count(function.__name__, arguments, keywords or {}, result)
            else:
                self._off_seconds -= time.perf_counter() - began
        return result

    def _stand_in(self, name: str) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            getattr(cuda, name)(*arguments, **keywords)
            with self._off_the_clock():
                return self._by_the_cpu(name, *arguments, **keywords)

        return call

    @staticmethod
    def _by_the_cpu(name: str, *arguments: Any, **keywords: Any) -> Any:
        if name == "score":
            return kernels.cpu.score(*arguments).to(arguments[0].device)
        return getattr(via_cpu, name)(*arguments, **keywords)

    @contextmanager
    def running(self) -> Iterator["MeteredGpu"]:
        backend = SimpleNamespace(**{name: self._stand_in(name) for name in cuda.__all__})
        with ExitStack() as stack:
            stack.enter_context(patch.object(launching, "launch", lambda *_, **__: self.counts.update(launches=1)))
            stack.enter_context(patch.object(alignment, "memory_budget", lambda _: _MEMORY))
            stack.enter_context(patch.object(kernels, "_cuda", lambda _: backend))
            stack.enter_context(patch.object(torch.cuda, "get_device_capability", lambda _: _CAPABILITY))
            yield stack.enter_context(self)

    def measured(self, work: Callable[[], object]) -> tuple[float, Counter[str]]:
        """The host's seconds, and the counts."""
        self.counts, self._off_seconds, began = Counter(), 0.0, time.perf_counter()
        work()
        seconds = time.perf_counter() - began - self._off_seconds
        return seconds + LAUNCH_SECONDS * self.counts["launches"], self.counts.copy()
