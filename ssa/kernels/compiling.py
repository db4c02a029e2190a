"""How kernels are compiled, and kept on disk for the next run.

They allocate nothing. Without Numba's runtime, arrays are passed with no reference counting.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

from ssa.storage.files import digest

_INLINED = ("cpu/lanes.py", "cpu/scoring.py", "ngram_trie.py")  # into the kernels of other files
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@functools.cache
def _inlined_code() -> str:
    return digest(*((Path(__file__).parent / name).read_bytes() for name in _INLINED))


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own would first set up its whole compiler, which takes longer than most commands' kernels run."""
        try:
            return self._load_overload(signature, context)
        except (AttributeError, OSError):
            return super().load_overload(signature, context)

    def _index_key(self, signature: Any, generator: Any) -> Any:
        """Numba's own notices changes only to a kernel's own file."""
        return super()._index_key(signature, generator), _inlined_code()


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """To be called from Python. It releases the GIL."""
    compiled = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    compiled._cache = _Cache(function)
    return compiled


def fused_kernel(function: Callable[..., Any]) -> Any:
    """One whose products and sums may be rounded together."""
    return kernel(function, fastmath={"contract"})


def inline(function: Callable[..., Any]) -> Any:
    """A part of a kernel. Python cannot call it: the code for that takes longer to compile than the part itself."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
