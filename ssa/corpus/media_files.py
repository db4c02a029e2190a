"""Audio through PyAV: what phones, recorders and video calls save, and files that libsndfile reads only in part."""

import functools
import io
import mmap
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import av
import numpy as np
from av.container import InputContainer

from ssa.corpus.recording import AudioError, cut_short, judge_loss
from ssa.corpus.sound_files import ogg_links, outgrew_header

LARGEST_DECODED = 16 << 30  # bytes: twelve hours of stereo at 48 kHz
_IN_MEMORY = 32 << 20  # bytes; more goes to a temporary file
# Playlists are left out: FFmpeg would open the files and addresses that they name.
_CONTAINERS = "mov,matroska,asf,amr,aac,caf,avi,mpegts,mpeg,flv,ogg,mp3,flac,wav,w64,aiff,au,nistsphere,ac3,eac3,wv,dss"
_MEASURED = ("mov", "matroska", "asf")  # their durations are no guesses
_ROUGHNESS = 0.5  # seconds by which even those may be wrong
# Before version 19, PyAV refuses tags that are not UTF-8 without this option. Since then it refuses the option.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
_AMR_PAUSE = 7  # bytes in a frame of comfort noise, at most
_SHORTEST_GAP, _LONGEST_GAP = 0.1, 3600  # seconds; a call's time stamps jitter by less than the former
_SHORTEST_EXACT_GAP = 0.005  # seconds, where time stamps can be trusted


def _open(source: BinaryIO, path: Path, *, to_the_end: bool = False) -> InputContainer:
    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"} | (
        {"ignore_length": "1"} if to_the_end else {}
    )
    try:
        container = av.open(source, "r", container_options=options, **_ANY_TAGS)
    except (av.FFmpegError, OSError) as error:
        raise AudioError(f"{path} cannot be read as audio ({error.strerror}). Convert it to WAV or FLAC.") from error
    if not container.streams.audio or not container.streams.audio[0].codec_context:
        container.close()
        raise AudioError(f"{path} has no sound track that can be read. Export its sound as WAV, or move it away.")
    return container


def _containers(path: Path) -> Iterator[InputContainer]:
    """The file, or each link of a chained Ogg file."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        starts = ogg_links(data) if data[:4] == b"OggS" else []
        links = (io.BytesIO(data[start:end]) for start, end in zip(starts, [*starts[1:], len(data)]))
        for source in links if len(starts) > 1 else [file]:
            with _open(source, path, to_the_end=outgrew_header(data)) as container:
                yield container


def _promised(container: InputContainer) -> float:
    """The seconds of sound that the header announces, or none."""
    stream = container.streams.audio[0]
    if not container.format.name.startswith(_MEASURED):
        return 0.0
    if container.format.name.startswith("mov") and stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    alone = len(container.streams) == 1
    return ((container.duration or 0) - (container.start_time or 0)) / av.time_base if alone else 0.0


def _amr_silence(rate: int) -> av.AudioFrame:
    frame = av.AudioFrame.from_ndarray(np.zeros((1, rate // 50), np.float32), "fltp", "mono")
    frame.sample_rate = rate
    return frame


def _frames(container: InputContainer) -> Iterator[av.AudioFrame | None]:
    """None stands for a packet that cannot be decoded."""
    stream = container.streams.audio[0]
    for packet in container.demux(stream):
        try:
            yield from packet.decode()
        except av.FFmpegError as error:
            if stream.codec_context.name.startswith("amr") and packet.size <= _AMR_PAUSE:
                yield _amr_silence(stream.rate)  # FFmpeg cannot decode what a phone writes in pauses
            elif container.format.name != "mp3":
                yield None
            elif not isinstance(error, av.InvalidDataError):
                raise  # in an MP3, tags lie between the files that were joined


class MediaFile:
    """A `Recording` that is decoded once, whole: seeking in these formats is inexact, and lengths are often guesses."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._samples = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self.rate = self.channels = self.frames = 0
        self.holds_floats, self.cautions = False, list[str]()
        self._decoded, self._failure = False, ""

    def __del__(self) -> None:
        self._samples.close()

    def decode(self) -> "MediaFile":
        """Threads that want segments of one file wait here for the first."""
        with self._lock:
            if not self._decoded:
                try:
                    for container in _containers(self._path):
                        self._append(container)
                except AudioError as error:
                    self._failure = str(error)
                except (av.FFmpegError, ValueError):
                    self._failure = str(cut_short(self._path))
                self._decoded = True
        if self._failure or not self.frames:
            raise AudioError(self._failure or f"{self._path} holds no samples. Record or copy it again.")
        return self

    def _append(self, container: InputContainer) -> None:
        if (tracks := len(container.streams.audio)) > 1:
            self.cautions.append(f"only the first of its {tracks} sound tracks is read. Export each on its own.")
        self.holds_floats |= container.streams.audio[0].codec_context.name.startswith("pcm_f")
        first, origin = self.frames, (container.start_time or 0) / av.time_base
        resampler, form = av.AudioResampler(), None
        # Exact time stamps tell how long after the picture the sound starts, and where it goes on after a loss.
        always_exact, exact = container.format.name == "mpegts", bool(container.streams.video)
        lost_packets, packet_seconds = 0, 0.0
        for frame in _frames(container):
            if frame is None:
                lost_packets, exact = lost_packets + 1, True
                continue
            if not self.rate:
                self.rate, self.channels, self._layout = frame.sample_rate, len(frame.layout.channels), frame.layout
            if form != (form := (frame.sample_rate, frame.layout.name, frame.format.name)):
                self._write(resampler.resample(None) if self.frames else [])
                resampler = av.AudioResampler("flt", self._layout, self.rate)
            self._fill_gap((frame.time or 0) - origin - (self.frames - first) / self.rate, exact=exact)
            frame.pts, exact, packet_seconds = None, always_exact, frame.samples / frame.sample_rate
            self._write(resampler.resample(frame))
        self._write(resampler.resample(None) if form else [])
        # FFmpeg measures an ASF file that was cut anew, so only a broken packet shows that its end is missing.
        if lost_packets and (not form or container.format.name == "asf"):
            raise cut_short(self._path)
        seconds, lost = (self.frames - first) / (self.rate or 1), lost_packets * packet_seconds
        unfinished = _promised(container) - seconds
        self.cautions += judge_loss(self._path, lost + unfinished * (unfinished > _ROUGHNESS), max(seconds - lost, 0))

    def _fill_gap(self, seconds: float, *, exact: bool) -> None:
        """A call stores nothing while someone is muted. Silence there keeps later times those of the picture."""
        if (_SHORTEST_EXACT_GAP if exact else _SHORTEST_GAP) < seconds < _LONGEST_GAP:
            self.frames += round(seconds * self.rate)

    def _write(self, frames: list[av.AudioFrame]) -> None:
        for frame in frames:
            if (offset := 4 * self.channels * self.frames) > LARGEST_DECODED:
                raise AudioError(
                    f"{self._path} decodes to more than {LARGEST_DECODED >> 30} GiB. Cut it into shorter files."
                )
            if offset > _IN_MEMORY:
                self._samples.rollover()
            self._samples.seek(offset)  # what is skipped reads as zeros
            self._samples.write(frame.to_ndarray().tobytes())
            self.frames += frame.samples

    def blocks(self, first: int, count: int, size: int) -> Iterator[np.ndarray]:
        for start in range(first, first + count, size):
            with self._lock:
                self._samples.seek(4 * self.channels * start)
                data = self._samples.read(4 * self.channels * min(size, first + count - start))
            yield np.frombuffer(data, np.float32).reshape(-1, self.channels).copy()


_cache_lock = threading.Lock()


@functools.lru_cache(8)
def _recent(path: Path, _changed: int) -> MediaFile:
    return MediaFile(path)


def decoded(path: Path) -> MediaFile:
    with _cache_lock:
        file = _recent(path.absolute(), path.stat().st_ctime_ns)
    return file.decode()
