"""Knowing a recording by its audio, wherever its file has gone and whatever it is called now."""

import functools
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ssa.corpus.audio import AudioError, duration, read_audio
from ssa.corpus.corrections.store.database import Database
from ssa.corpus.utterances import Seconds, Utterance
from ssa.errors import legible
from ssa.storage.files import digest

_BLOCKS, _BLOCK = 64, 1 << 16  # that are read of a large file; bytes
_RATE, _SLICE, _EXCERPT = 8000, 400, 60.0  # hertz; samples; seconds
_SAME_LENGTH, _SAME_LOUDNESS, _FEWEST_SLICES = 0.1, 0.99, 20  # seconds; a correlation
Stamp = tuple[int, int, int]


class KnownRecording(NamedTuple):
    id: str
    digest: str  # of its file
    seconds: Seconds
    path: str  # where it was last seen, from the corpus's folder
    name: str  # that it had there
    loudness: bytes | None = None  # by which it is known in another file, once somebody has worked on it
    is_divided: bool = False  # whether its turns have been looked for


def stamp_of(path: Path) -> Stamp | None:
    """It changes whenever the file does."""
    with suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


@functools.lru_cache(1 << 16)
def _digest(path: Path, stamp: Stamp) -> str:
    """Of blocks from all over the file, so that an archive opens quickly."""
    blocks = []
    with path.open("rb") as file:
        for place in range(0, stamp[0], max(_BLOCK, stamp[0] // _BLOCKS)):
            file.seek(place)
            blocks.append(file.read(_BLOCK))
    return digest(stamp[0], *blocks)


def digest_of(path: Path) -> str | None:
    with suppress(OSError):
        return (stamp := stamp_of(path)) and _digest(path, stamp)
    return None


def loudness_of(path: Path, start: Seconds = 0.0, end: Seconds = _EXCERPT, channel: int | None = None) -> np.ndarray:
    """Twenty values a second, which another format or level hardly changes. Empty if there is no such audio."""
    try:
        samples = read_audio(Utterance("", "", path, None, start, min(end, duration(path)), channel), _RATE).numpy()
    except AudioError:
        return np.zeros(0, np.float32)
    return samples[: len(samples) // _SLICE * _SLICE].reshape(-1, _SLICE).std(1)


def sounds_alike(one: np.ndarray, other: np.ndarray, fewest: int = _FEWEST_SLICES) -> bool:
    count = min(len(one), len(other))
    if count < fewest or abs(len(one) - len(other)) > 2 or not (one[:count].std() and other[:count].std()):
        return False
    return bool(np.corrcoef(one[:count], other[:count])[0, 1] > _SAME_LOUDNESS)


def known_recordings(database: Database) -> list[KnownRecording]:
    return [KnownRecording(*row) for row in database.rows("SELECT * FROM recordings ORDER BY rowid")]


def worked_on(database: Database) -> set[str]:
    """The recordings of which a person has confirmed or changed a turn."""
    found = "SELECT DISTINCT recording FROM turns WHERE text IS NOT NULL OR NOT is_current"
    return {name for (name,) in database.rows(found)}


def path_within(root: Path, file: Path) -> str:
    with suppress(ValueError):  # it is on another drive
        file = Path(os.path.relpath(file, root))
    return legible(file.as_posix())


def _converted(known: KnownRecording, files: Iterable[Path]) -> Path | None:
    """The one file that has this audio in another format, or with other tags."""

    def is_same(file: Path) -> bool:
        with suppress(AudioError):
            is_as_long = abs(duration(file) - known.seconds) < _SAME_LENGTH
            return is_as_long and sounds_alike(np.frombuffer(known.loudness or b"", np.float32), loudness_of(file))
        return False

    found = list(filter(is_same, files)) if known.loudness else []
    return found[0] if len(found) == 1 else None


def find_files(
    known: Sequence[KnownRecording], precious: Collection[str], root: Path, files: Iterable[Path]
) -> dict[Path, KnownRecording]:
    """Which of the files each recording is in now. Among copies of one file, the `precious` recordings choose first."""
    copies, found = defaultdict[str | None, list[Path]](list), dict[Path, KnownRecording]()
    for file in files:
        copies[digest_of(file)].append(file)

    def claim(recordings: Iterable[KnownRecording], *, anywhere: bool) -> list[KnownRecording]:
        left = []
        for own in recordings:
            free = (file for file in copies.get(own.digest, ()) if file not in found)
            if file := next((f for f in free if anywhere or path_within(root, f) == own.path), None):
                found[file] = own
            else:
                left.append(own)
        return left

    for own in claim(claim((own for own in known if own.id in precious), anywhere=False), anywhere=True):
        if other := _converted(own, (file for same in copies.values() for file in same if file not in found)):
            found[other] = own
    claim(claim((own for own in known if own.id not in precious), anywhere=False), anywhere=True)
    return found
