"""Following the link from a transcript to its recording, where the two have different names."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.corpus.layouts.paths import folded, is_audio
from ssa.errors import InputError
from ssa.transcript import formats


def _is_result(root: Path, transcript: Path) -> bool:
    """The ELAN files that a command wrote link to the recordings too, and are nobody's transcripts."""
    return any((folder / "metrics.json").exists() for folder in transcript.parents if folder.is_relative_to(root))


def _path_of(link: str) -> PurePosixPath:
    return PurePosixPath(re.sub(r"^file:(?:/+(?=[a-zA-Z]:/)|//(?:localhost)?(?=/))?", "", link.replace("\\", "/")))


def _on_disk(path: PurePosixPath, folder: Path) -> Path | None:
    """Never on another host, which merely looking would contact."""
    place = Path(os.path.abspath(folder / path))
    return place if not str(path).startswith("//") and is_audio(place) and os.path.isfile(place) else None


class Links:
    """A link often holds a path on another computer, so the file's name is looked for in the corpus first."""

    def __init__(self, root: Path, recordings: Collection[Path], encoding: str | None) -> None:
        self._root, self._encoding = root, encoding
        self._by_stem: dict[str, list[Path]] = defaultdict(list)
        for path in sorted(recordings, key=lambda path: AUDIO_SUFFIXES.index(path.suffix.lower())):
            self._by_stem[folded(path.stem)].append(path)

    def _find(self, path: PurePosixPath, folder: Path) -> Path | None:
        stem = folded(path.stem if is_audio(Path(path.name)) else path.name)
        meant = os.path.abspath(folder / path.parent)
        alike = self._by_stem.get(stem, [])
        for place in (meant, os.path.abspath(folder)):
            if there := [audio for audio in alike if os.path.abspath(audio.parent) == place]:
                return there[0]
        return alike[0] if len({audio.parent for audio in alike}) == 1 else None

    def recording_of(self, transcript: Path) -> Path | None:
        """It may lie outside the corpus."""
        links: Sequence[str] = ()
        if not _is_result(self._root, transcript):
            with suppress(InputError):  # it is reported as a transcript without audio
                links = formats.linked_media(transcript, self._encoding)
        paths = [_path_of(spelling) for link in links if link for spelling in (link, unquote(link))]
        inside = (self._find(path, transcript.parent) for path in paths)
        return next(filter(None, chain(inside, (_on_disk(path, transcript.parent) for path in paths))), None)
