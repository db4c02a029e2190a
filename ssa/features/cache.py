"""Cepstra on disk, keyed by the audio and the settings, and read through a memory map.

Each run that computes anything adds one *pack*: a file of frames and, once that is whole, an
index. Packs never change, so any number of processes can share a cache without locks.
"""

import json
import logging
import uuid
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ssa.corpus.utterances import Utterance
from ssa.files import atomic, digest, write_lines
from ssa.settings.features import FeatureSettings

_VERSION = 1
log = logging.getLogger(__name__)


class Analysis(NamedTuple):
    """What is kept of an utterance's audio."""

    cepstra: np.ndarray  # (frames, cepstra) float32
    clipped: bool
    narrow_band: bool


def audio_key(utterance: Utterance) -> str:
    """Changes whenever the file does: even an edit that restores the modification time moves `ctime`."""
    try:
        status = utterance.file.stat()
    except OSError:
        return digest(str(utterance.file))
    place = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, str(utterance.file.resolve()))
    return digest(place, utterance.start, utterance.end, utterance.channel)


class FeatureCache:
    def __init__(self, root: Path, settings: FeatureSettings) -> None:
        s = self._settings = settings
        shaping = (s.sample_rate, s.frame_shift, s.frame_length, s.mel_bins, s.cepstra, s.energy, s.dither)
        self._folder = root / "features" / digest(_VERSION, shaping)

    def read(self, keys: Iterable[str]) -> dict[str, Analysis]:
        """Those of `keys` that are stored. A damaged pack is removed, so its contents get computed again."""
        wanted, found = set(keys), dict[str, Analysis]()
        for index in sorted(self._folder.glob("[!.]*.json")):
            try:
                found |= self._read_pack(index, wanted - found.keys())
            except (OSError, ValueError, TypeError, AttributeError) as error:
                log.warning(
                    "The feature cache %s is damaged (%s) and will be rebuilt.", index.with_suffix(".f32"), error
                )
                index.unlink(missing_ok=True)
                index.with_suffix(".f32").unlink(missing_ok=True)
        return found

    def _read_pack(self, index: Path, wanted: set[str]) -> dict[str, Analysis]:
        entries = (
            {key: entry for key, entry in json.loads(index.read_bytes()).items() if key in wanted} if wanted else {}
        )
        if not entries:
            return {}
        frames = np.asarray(np.memmap(index.with_suffix(".f32"), np.float32, "r")).reshape(-1, self._settings.cepstra)
        found = {}
        for key, (first, count, checksum, clipped, narrow_band) in entries.items():
            found[key] = Analysis(frames[first : first + count], clipped, narrow_band)
            if zlib.crc32(found[key].cepstra.data) != checksum:
                raise ValueError("wrong checksum")
        return found

    def write(self, analyses: Iterable[tuple[str, Analysis]]) -> dict[str, Analysis]:
        """Store analyses as they come, and return them mapped."""
        pack, entries, first = self._folder / f"{uuid.uuid4().hex}.f32", {}, 0
        with atomic(pack) as scratch, scratch.open("wb") as file:
            for key, (cepstra, *flags) in analyses:
                file.write(cepstra.data)
                entries[key] = (first, len(cepstra), zlib.crc32(cepstra.data), *flags)
                first += len(cepstra)
        if not entries:
            pack.unlink()
            return {}
        write_lines(pack.with_suffix(".json"), [json.dumps(entries)])
        return self._read_pack(pack.with_suffix(".json"), set(entries))
