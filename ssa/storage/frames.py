"""The part of the cache that holds frames, which may exceed memory and so are read through a memory map.

Each run that computes anything adds one *pack*: a file of frames and, once that is whole, an
index. Packs never change, so any number of processes can share a cache without locks.
"""

import json
import logging
import os
import uuid
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ssa.storage.files import atomic, write_lines

Append = Callable[..., None]  # takes a key, frames, and any flags
log = logging.getLogger(__name__)


class Entry(NamedTuple):
    frames: np.ndarray  # (frames, width)
    flags: list[bool]


class FrameStore:
    """Keeps nothing, for a caller who gives no cache."""

    def read(self, keys: Iterable[str]) -> dict[str, Entry]:
        """Those of `keys` that are stored."""
        return {}

    @contextmanager
    def writing(self, found: dict[str, Entry]) -> Iterator[Append]:
        """Frames that follow others of the same key extend them. At the end, all are added to `found`."""
        parts: dict[str, list[Entry]] = defaultdict(list)
        yield lambda key, frames, *flags: parts[key].append(Entry(frames, list(flags)))
        for key, entries in parts.items():
            found[key] = Entry(np.concatenate([e.frames for e in entries]), entries[0].flags)


class FrameCache(FrameStore):
    def __init__(self, folder: Path, dtype: type[np.floating]) -> None:
        self._folder, self._dtype, self._suffix = folder, dtype, f".f{np.finfo(dtype).bits}"

    def read(self, keys: Iterable[str]) -> dict[str, Entry]:
        """A damaged pack is removed, so its contents get computed again."""
        wanted, found = set(keys), dict[str, Entry]()
        for index in sorted(self._folder.glob("[!.]*.json")):
            try:
                found |= self._read_pack(index, wanted - found.keys())
            except (OSError, ValueError, TypeError, AttributeError) as error:
                pack = index.with_suffix(self._suffix)
                if not isinstance(error, FileNotFoundError):  # which is how a pack looks that was just evicted
                    log.warning("The feature cache %s is damaged (%s) and will be rebuilt.", pack, error)
                index.unlink(missing_ok=True)
                pack.unlink(missing_ok=True)
        return found

    def _read_pack(self, index: Path, wanted: set[str]) -> dict[str, Entry]:
        rows = {key: row for key, row in json.loads(index.read_bytes()).items() if key in wanted} if wanted else {}
        if not rows:
            return {}
        values, found = np.asarray(np.memmap(index.with_suffix(self._suffix), self._dtype, "r")), {}
        for key, (first, end, width, checksum, *flags) in rows.items():
            found[key] = Entry(values[first:end].reshape(-1, width), flags)
            if zlib.crc32(values[first:end].data) != checksum:
                raise ValueError("wrong checksum")
        with suppress(OSError):  # the cache may be another user's
            os.utime(index)
        return found

    @contextmanager
    def writing(self, found: dict[str, Entry]) -> Iterator[Append]:
        pack, rows = self._folder / f"{uuid.uuid4().hex}{self._suffix}", dict[str, list[Any]]()
        with atomic(pack) as scratch, scratch.open("wb") as file:

            def append(key: str, frames: np.ndarray, *flags: bool) -> None:
                row = rows.setdefault(key, [file.tell() // frames.itemsize, 0, frames.shape[1], 0, *flags])
                file.write(frames.data)
                row[1], row[3] = file.tell() // frames.itemsize, zlib.crc32(frames.data, row[3])

            yield append
        if not rows:
            pack.unlink()
            return
        write_lines(pack.with_suffix(".json"), [json.dumps(rows)])
        found |= self._read_pack(pack.with_suffix(".json"), set(rows))
