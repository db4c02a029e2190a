"""The part of the cache that holds frames, which may exceed memory and so are read through a memory map.

Each run that computes anything adds one *pack*: a file of frames, and an index that is brought up to date as the
file grows, so that an interruption loses little. What an index lists never changes, so any number of processes can
share a cache without locks.
"""

import json
import logging
import os
import time
import uuid
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ssa.storage.files import naming, write_lines
from ssa.storage.memory_maps import mapped, note_reading

Append = Callable[..., None]  # takes a key, frames, and any flags
_UNFINISHED = "+"  # after the key of frames that more may follow
_INDEX_EVERY = 5.0  # seconds
log = logging.getLogger(__name__)


class Entry(NamedTuple):
    frames: np.ndarray  # (frames, width)
    flags: list[Any]  # anything that JSON holds


class FrameStore:
    """Keeps nothing, for a caller who gives no cache."""

    def read(self, keys: Iterable[str]) -> dict[str, Entry]:
        """Those of `keys` that are stored."""
        return {}

    def beginnings(self, keys: Iterable[str]) -> dict[str, np.ndarray]:
        """The first frames of those `keys` on which a run was interrupted."""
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
        self._indexes: dict[Path, tuple[tuple[int, int], dict[str, list[Any]]]] = {}

    def read(self, keys: Iterable[str]) -> dict[str, Entry]:
        """A damaged pack is removed, so its contents get computed again."""
        wanted, found = set(keys), dict[str, Entry]()
        for index in sorted(self._folder.glob("[!.]*.json")):
            try:
                for key, entry in self._read_pack(index, wanted).items():
                    found[key] = max(found.get(key, entry), entry, key=lambda own: len(own.frames))
                    wanted -= {key} if not key.endswith(_UNFINISHED) else set()
            except (OSError, ValueError, TypeError, AttributeError) as error:
                pack = index.with_suffix(self._suffix)
                if not isinstance(error, FileNotFoundError):  # which is how a pack looks that was just evicted
                    log.warning("The feature cache %s is damaged (%s) and will be rebuilt.", pack, error)
                index.unlink(missing_ok=True)
                pack.unlink(missing_ok=True)
        return found

    def beginnings(self, keys: Iterable[str]) -> dict[str, np.ndarray]:
        found = self.read(key + _UNFINISHED for key in keys)
        return {key.removesuffix(_UNFINISHED): entry.frames for key, entry in found.items()}

    def _listed(self, index: Path) -> dict[str, list[Any]]:
        """An archive is read in thousands of parts, from as many packs. An index is replaced whenever it changes."""
        status = index.stat()
        if self._indexes.get(index, [None])[0] != (version := (status.st_ino, status.st_size)):
            self._indexes[index] = version, json.loads(index.read_bytes())
        return self._indexes[index][1]

    def _read_pack(self, index: Path, wanted: set[str]) -> dict[str, Entry]:
        listed = self._listed(index) if wanted else {}
        if not (rows := {key: listed[key] for key in listed.keys() & wanted}):
            return {}
        size = max(end for _, end, *_ in rows.values())  # the file may be growing
        values, found = mapped(index.with_suffix(self._suffix), self._dtype, size), {}
        for key, (first, end, width, checksum, *flags) in rows.items():
            found[key] = Entry(values[first:end].reshape(-1, width), flags)
            if zlib.crc32(values[first:end].data) != checksum:
                raise ValueError("wrong checksum")
            note_reading(found[key].frames.nbytes)
        with suppress(OSError):  # the cache may be another user's
            os.utime(index)
        return found

    @contextmanager
    def writing(self, found: dict[str, Entry]) -> Iterator[Append]:
        pack = _Pack(self._folder / f"{uuid.uuid4().hex}{self._suffix}")
        try:
            yield pack.append
        except BaseException:
            with suppress(OSError):
                pack.write_index(is_whole=False)
            raise
        if pack.rows:
            pack.write_index(is_whole=True)
            found |= self._read_pack(pack.path.with_suffix(".json"), set(pack.rows))


class _Pack:
    """One that is being written. A row holds the first value, the end, the width, the checksum and any flags."""

    def __init__(self, path: Path) -> None:
        self.path, self.rows, self._size, self._indexed = path, dict[str, list[Any]](), 0, time.monotonic()

    def append(self, key: str, frames: np.ndarray, *flags: Any) -> None:
        first, _, width, checksum, *own_flags = self.rows.get(key, [self._size, 0, frames.shape[1], 0, *flags])
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with naming(self.path), self.path.open("ab") as file:
            file.write(frames.data)
        self._size += frames.size
        self.rows[key] = [first, self._size, width, zlib.crc32(frames.data, checksum), *own_flags]
        if time.monotonic() - self._indexed > _INDEX_EVERY:
            self.write_index(is_whole=False)

    def write_index(self, *, is_whole: bool) -> None:
        if rows := dict(self.rows):
            last, row = rows.popitem()
            write_lines(self.path.with_suffix(".json"), [json.dumps(rows | {last + _UNFINISHED * (not is_whole): row})])
        self._indexed = time.monotonic()
