"""Audio through libsndfile, and the files whose length it cannot be trusted with."""

import functools
import mmap
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from ssa.corpus.recording import cut_short, judge_loss

_UNKNOWN_LENGTH = 1 << 60  # frames: a FLAC encoder that wrote to a pipe could not go back to its header
_TAGS = 1024  # bytes that may follow the audio unexplained
_FIRST_PAGE = re.compile(rb"OggS\x00\x02\x00{8}.{4}\x00{4}", re.DOTALL)  # flagged so, at time zero, and numbered zero


class _Stream(soundfile.SoundFile):
    """soundfile seeks after each read of a seekable file, and an MP3 decoder is silent for a moment after a seek."""

    def seekable(self) -> bool:
        return False


class SoundFile:
    """A `Recording`, open until it is closed."""

    def __init__(self, path: Path) -> None:
        # soundfile would refuse a name that is not UTF-8. On Windows it needs text, for the wide call.
        self._path, self._file = path, _Stream(path if os.name == "nt" else os.fsencode(path))
        self.holds_floats = self._file.subtype in ("FLOAT", "DOUBLE")
        self.rate, self.channels, self.frames = self._file.samplerate, self._file.channels, self._file.frames

    def close(self) -> None:
        self._file.close()

    def has_doubtful_length(self) -> bool:
        status = self._path.stat()
        return self.frames > _UNKNOWN_LENGTH or _may_hold_more(self._path, self._file.format, status.st_ctime_ns)

    def _missing_frames(self) -> float:
        """How many more the header promises than there are. libsndfile reads on, and says so only in its log."""
        if sizes := re.search(r"^\s*(?:data|SSND)\s*: (\d+) \(should be (\d+)\)", self._file.extra_info, re.MULTILINE):
            promised, present = map(int, sizes.groups())
            is_streamed = promised >= 0x7FFF0000  # a recorder that streams writes a huge size
            return 0 if is_streamed else (promised - present) * self.frames / max(present, 1)
        if self._file.format == "NIST":
            with self._path.open("rb") as header:
                count = re.search(rb"sample_count -i (\d+)", header.read(1024))
            return int(count[1]) - self.frames if count else 0
        return 0

    def _lacks_ogg_end(self) -> bool:
        return any(sign in self._file.extra_info for sign in ("lacks an end-of-stream", "ended unexpectedly"))

    @property
    def cautions(self) -> list[str]:
        if self._lacks_ogg_end():
            return ["it lacks the mark of its end, as when a recorder stops abruptly. Check that nothing is missing."]
        return judge_loss(self._path, self._missing_frames() / self.rate, self.frames / self.rate)

    def blocks(self, first: int, count: int, size: int) -> Iterator[np.ndarray]:
        if self._lacks_ogg_end() and not _ends_with_whole_page(self._path):
            raise cut_short(self._path)
        judge_loss(self._path, self._missing_frames() / self.rate, self.frames / self.rate)
        try:
            if first or self._file.tell():
                run_up = min(first, self.rate // 2) * (self._file.format == "MP3")
                self._file.seek(first - run_up)
                self._file.read(run_up, "float32")
            while count > 0 and len(block := self._file.read(min(count, size), "float32", always_2d=True)):
                count -= len(block)
                yield block
        except soundfile.LibsndfileError as error:
            raise cut_short(self._path) from error
        if count > self.rate // 5:  # an MP3's length is an estimate
            raise cut_short(self._path)


@functools.lru_cache(64)
def _may_hold_more(path: Path, kind: str, _changed: int) -> bool:
    checks = {"MP3": _is_unmeasured_mp3, "OGG": lambda data: len(ogg_links(data)) > 1, "WAV": outgrew_header}
    if not (check := checks.get(kind.removesuffix("EX"))):
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return bool(check(data))


def _is_unmeasured_mp3(data: mmap.mmap) -> bool:
    """Only a Xing header gives an MP3's length, and in files that were joined it gives that of the first."""
    start = 10 + sum(byte << 7 * place for place, byte in enumerate(data[9:5:-1])) if data[:3] == b"ID3" else 0
    header = re.search(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})", data[start : start + 200], re.DOTALL)
    return not header or len(data) - start - int.from_bytes(header[1]) > _TAGS


def _page_end(data: mmap.mmap, start: int) -> int:
    segments = int.from_bytes(data[start + 26 : start + 27])
    return start + 27 + segments + sum(data[start + 27 : start + 27 + segments])


def _ends_with_whole_page(path: Path) -> bool:
    """A recorder that is stopped has written whole pages of Ogg, and a copy that is stopped has not."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return _page_end(data, data.rfind(b"OggS\0")) == len(data)


def ogg_links(data: mmap.mmap) -> list[int]:
    """Where each link of a chain starts. The streams of one link, such as sound and picture, start side by side."""
    starts, next_page = [], -1
    for start in (page.start() for page in _FIRST_PAGE.finditer(data)):
        if start != next_page:
            starts.append(start)
        next_page = _page_end(data, start)
    return starts


def outgrew_header(data: mmap.mmap) -> bool:
    """Do samples follow a WAV's data chunk? A recorder that stopped abruptly leaves the size too small."""
    place, after_data = 12, False
    while data[:4] == b"RIFF" and place + 8 <= len(data):
        name, size = data[place : place + 4], int.from_bytes(data[place + 4 : place + 8], "little")
        if after_data:
            chunk = re.search(rb"[\w ]{4}", data[place - 1 : place + 4]) and size < len(data)
            tag = re.match(rb".?(ID3|TAG|APET|LIST|id3 )", data[place - 1 : place + 4], re.DOTALL)
            return not chunk and not tag and len(data) - place > _TAGS
        place, after_data = place + 8 + size + size % 2, name == b"data"
    return False
