"""The studio's files. Nothing that it did not write is changed, and nothing that it wrote is lost.

anna/studio-0001.wav, .txt                a take
anna/studio/turns.sqlite                  the turns of the other recordings, with their history
anna/studio/corrected.csv                 a copy of those that are confirmed
anna/studio/model/                        the model that was trained last
anna/studio/takes.json                    what the checks found
anna/studio/.earlier/                     refused and removed takes, and earlier versions of files
"""

import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ssa import events
from ssa.corpus.corrections.store.database import FILE, studio_folder
from ssa.corpus.corrections.table import EARLIER
from ssa.corpus.layouts.paths import STUDIO_MARK, as_id
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.storage.files import atomic, file_name, write_lines

_TAKE = re.compile(r"studio-(\d{4,})")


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
def durably(path: Path) -> Iterator[Path]:
    with atomic(path) as scratch:
        yield scratch
        _flush(scratch)
    _flush(path)


def is_take(utterance: Utterance) -> bool:
    return bool(utterance.audio and utterance.text and _TAKE.fullmatch(utterance.audio.stem))


class Store:
    def __init__(self, data: Path, *, in_place: bool) -> None:
        """`in_place`: whether recordings that are put into `data` become part of the corpus."""
        self.folder = studio_folder(data, in_place=in_place)
        self.corpus = data if in_place else self.folder / "corpus"
        self._earlier, self._checks = self.folder / STUDIO_MARK, self.folder / "takes.json"

    @property
    def has_corrections(self) -> bool:
        return (self.folder / EARLIER).exists()

    def create(self) -> None:
        is_ours = self._earlier.exists() or (self.folder / FILE).exists()  # a copy may lack an empty, hidden folder
        if self.folder.exists() and not is_ours and any(self.folder.iterdir()):
            raise InputError(f"The studio keeps its notes in {self.folder}, which holds other files. Rename that.")
        self._earlier.mkdir(parents=True, exist_ok=True)

    def home(self, speaker: str) -> Path:
        """The folder whose recordings are this speaker's."""
        folders = (path for path in self.corpus.glob("*/") if as_id(path.name) == speaker and path != self.folder)
        is_own = as_id(self.corpus.absolute().name) == speaker
        return next(folders, self.corpus if is_own else self.corpus / file_name(speaker))

    def _version(self, name: str) -> Path:
        return self._earlier / f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:6]}-{name}"

    def keep_earlier(self, path: Path) -> None:
        if path.exists():
            with durably(self._version(path.name)) as scratch:
                shutil.copyfile(path, scratch)

    def put_away(self, *paths: Path) -> None:
        for path in filter(Path.exists, paths):
            self.keep_earlier(path)
            path.unlink()

    def _write_text(self, path: Path, text: str) -> None:
        if not (path.exists() and path.read_bytes() == f"{text}\n".encode()):
            self.keep_earlier(path)
            with durably(path) as scratch:
                write_lines(scratch, [text])

    def receive(self, audio: bytes, text: str) -> Path:
        """Keep a take before anything is known of it."""
        with durably(path := self._version("take.wav")) as scratch:
            scratch.write_bytes(audio)
        self._write_text(path.with_suffix(".txt"), text)
        return path

    def new_take(self, speaker: str) -> Path:
        numbers = (_TAKE.fullmatch(path.stem) for path in self.home(speaker).glob("studio-*"))
        return self.home(speaker) / f"studio-{1 + max((int(n[1]) for n in numbers if n), default=0):04d}.wav"

    def accept(self, received: Path, take: Path, text: str) -> None:
        """Make it part of the corpus. The text comes first, so that no take is ever there without one."""
        self.keep_earlier(take)
        self._write_text(take.with_suffix(".txt"), text)
        with durably(take) as scratch:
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
