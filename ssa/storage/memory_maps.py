"""Files that are read as arrays, and do not pile up in the memory of the process.

What has been read of a mapped file counts as the process's own until memory runs short, and a cluster may end a job for
it. So the pages are handed back from time to time. They stay in the system's cache, from where they return quickly.
"""

import mmap
from pathlib import Path
from weakref import WeakSet

import numpy as np

_KEPT = 500_000_000  # bytes that are read in between
_maps = WeakSet[mmap.mmap]()
_read = 0


def mapped(path: Path, dtype: type[np.floating], size: int) -> np.ndarray:
    """The first so many values."""
    with path.open("rb") as file:
        _maps.add(own := mmap.mmap(file.fileno(), size * np.dtype(dtype).itemsize, access=mmap.ACCESS_READ))
    return np.frombuffer(own, dtype)


def note_reading(size: int) -> None:
    """Of so many bytes, from any of the files."""
    global _read
    _read += size
    if _read > _KEPT and hasattr(mmap, "MADV_DONTNEED"):
        _read = 0
        for own in list(_maps):
            own.madvise(mmap.MADV_DONTNEED)
