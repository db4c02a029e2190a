"""Frames on disk, keyed by the audio and the settings, and read through a memory map.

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

from ssa.corpus.utterances import Utterance
from ssa.settings.features import FeatureSettings
from ssa.storage.files import atomic, digest, write_lines

_VERSION = 2
Append = Callable[..., None]  # takes a key, frames, and any flags
log = logging.getLogger(__name__)


class Entry(NamedTuple):
    frames: np.ndarray  # (frames, width)
    flags: list[bool]


def audio_key(utterance: Utterance) -> str:
    """Changes whenever the file does: even an edit that restores the modification time moves `ctime`."""
    try:
        status = utterance.file.stat()
    except OSError:
        return digest(str(utterance.file))
    place = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, str(utterance.file.resolve()))
    return digest(place, utterance.start, utterance.end, utterance.channel)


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


def cepstra_store(cache: Path | None, s: FeatureSettings) -> FrameStore:
    shaping = (s.sample_rate, s.frame_shift, s.frame_length, s.mel_bins, s.cepstra, s.energy, s.dither)
    return FrameCache(cache / "features" / digest(_VERSION, shaping), np.float32) if cache else FrameStore()


def layer_store(cache: Path | None, settings: FeatureSettings, layer: int) -> FrameStore:
    """Each layer has its own, so a model that uses some finds them among those that training computed."""
    name = digest(_VERSION, settings.encoder_checksum, layer)
    return FrameCache(cache / "encodings" / name, np.float16) if cache else FrameStore()
