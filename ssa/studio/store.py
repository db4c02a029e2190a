"""The studio's files. Nothing that it did not write is changed, and nothing that it wrote is lost.

anna/studio-0001.wav, .txt                a take
anna/studio-talk-0001250.wav, .txt        a corrected stretch, cut out of talk.mp3
anna/studio/corrected.csv                 where the corrected stretches are
anna/studio/takes.json                    what the checks found
anna/studio/.earlier/                     refused takes, and earlier versions of everything
"""

import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import soundfile

from ssa import events
from ssa.corpus.audio import sample_rate
from ssa.corpus.corrections.entries import Correction
from ssa.corpus.corrections.table import EARLIER, read_table
from ssa.corpus.layouts.paths import as_id
from ssa.corpus.levels import read_playable
from ssa.corpus.reading import STUDIO_MARK
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.reports.stretches import stretch_table
from ssa.storage.files import atomic, file_name, write_lines

_TAKE, _CLIP = re.compile(r"studio-(\d{4,})"), re.compile(r"studio-.+-\d{7,}")


def _flush(path: Path) -> None:
    """So that a power cut loses nothing either."""
    for place in (path, path.parent):
        with suppress(PermissionError):  # Windows opens no folders
            descriptor = os.open(place, os.O_RDWR if place.is_file() else os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


@contextmanager
def _durably(path: Path) -> Iterator[Path]:
    with atomic(path) as scratch:
        yield scratch
        _flush(scratch)
    _flush(path)


def is_take(utterance: Utterance) -> bool:
    return bool(utterance.audio and utterance.text and _TAKE.fullmatch(utterance.audio.stem))


def is_clip(utterance: Utterance) -> bool:
    return bool(utterance.audio and _CLIP.fullmatch(utterance.audio.stem))


class Store:
    def __init__(self, data: Path, *, in_place: bool) -> None:
        """`in_place`: whether recordings that are put into `data` become part of the corpus."""
        self.folder = data / "studio" if in_place else data.absolute().with_name(f"{data.absolute().name}.studio")
        self.corpus = data if in_place else self.folder / "corpus"
        self._earlier, self._table, self._checks = (self.folder / name for name in (STUDIO_MARK, EARLIER, "takes.json"))

    def create(self) -> None:
        if self.folder.exists() and not self._earlier.exists() and any(self.folder.iterdir()):
            raise InputError(f"The studio keeps its notes in {self.folder}, which holds other files. Rename that.")
        self._earlier.mkdir(parents=True, exist_ok=True)

    def home(self, speaker: str) -> Path:
        """The folder whose recordings are this speaker's."""
        folders = (path for path in self.corpus.glob("*/") if as_id(path.name) == speaker and path != self.folder)
        is_own = as_id(self.corpus.absolute().name) == speaker
        return next(folders, self.corpus if is_own else self.corpus / file_name(speaker))

    def _version(self, name: str) -> Path:
        return self._earlier / f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:6]}-{name}"

    def _keep_earlier(self, path: Path) -> None:
        if path.exists():
            with _durably(self._version(path.name)) as scratch:
                shutil.copyfile(path, scratch)

    def _write_text(self, path: Path, text: str) -> None:
        if not (path.exists() and path.read_bytes() == f"{text}\n".encode()):
            self._keep_earlier(path)
            with _durably(path) as scratch:
                write_lines(scratch, [text])

    def receive(self, audio: bytes, text: str) -> Path:
        """Keep a take before anything is known of it."""
        with _durably(path := self._version("take.wav")) as scratch:
            scratch.write_bytes(audio)
        self._write_text(path.with_suffix(".txt"), text)
        return path

    def new_take(self, speaker: str) -> Path:
        numbers = (_TAKE.fullmatch(path.stem) for path in self.home(speaker).glob("studio-*"))
        return self.home(speaker) / f"studio-{1 + max((int(n[1]) for n in numbers if n), default=0):04d}.wav"

    def accept(self, received: Path, take: Path, text: str) -> None:
        """Make it part of the corpus. The text comes first, so that no take is ever there without one."""
        self._keep_earlier(take)
        self._write_text(take.with_suffix(".txt"), text)
        with _durably(take) as scratch:
            shutil.copyfile(received, scratch)
        received.unlink()
        received.with_suffix(".txt").unlink()

    def checks(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._checks.read_bytes())) if self._checks.exists() else {}
        except (ValueError, TypeError):
            events.caution(str(self._checks), "it is damaged, so the curve starts afresh. The takes are all used.")
            return {}

    def save_checks(self, checks: dict[str, Any]) -> None:
        write_lines(self._checks, [json.dumps(checks, ensure_ascii=False)])

    def corrections(self) -> list[Correction]:
        """In the order in which they were made."""
        return list(read_table(self._table, None)) if self._table.exists() else []

    def save_corrections(self, corrections: Sequence[Correction], *, replaces: bool) -> None:
        if replaces:
            self._keep_earlier(self._table)
        with _durably(self._table) as scratch:
            stretch_table(corrections, is_done=True).write_csv(scratch)

    def save_clip(self, whole: Utterance, entry: Correction) -> None:
        """The stretch as a recording of its own, so that every command finds it. One without speech has none."""
        stem = f"studio-{file_name(whole.recording_id)}-{round(100 * entry.start):07d}"
        audio = self.home(whole.speaker) / f"{stem}.wav"
        if not entry.text:
            for path in filter(Path.exists, (audio, audio.with_suffix(".txt"))):
                self._keep_earlier(path)
                path.unlink()
            return
        self._write_text(audio.with_suffix(".txt"), entry.text)
        if not audio.exists():
            rate = sample_rate(whole.file)
            with _durably(audio) as scratch:
                soundfile.write(scratch, read_playable(replace(whole, start=entry.start, end=entry.end), rate), rate)
