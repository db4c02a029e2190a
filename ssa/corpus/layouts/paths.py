"""Finding the files that a corpus names, and naming the files that it holds."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ssa import events
from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.errors import legible

STUDIO_MARK = ".earlier"  # in the folder of `ssa studio`, which is no part of the corpus


def _unreadable(error: OSError) -> None:
    events.set_aside(str(error.filename), f"this folder cannot be read ({error.strerror}). Check its permissions.")


def walk(root: Path) -> list[Path]:
    """All files below `root`, through links, without hidden ones, archive litter and the studio's own."""
    files, visited = list[Path](), set[str]()
    for folder, folders, names in os.walk(root, onerror=_unreadable, followlinks=True):
        real = os.path.realpath(folder)
        is_passed = real in visited or (STUDIO_MARK in folders and bool(visited))
        folders[:] = [] if is_passed else sorted(n for n in folders if n[0] != "." and n != "__MACOSX")
        if not is_passed:
            files += [Path(folder, name) for name in names if name[0] != "."]
        visited.add(real)
    return sorted(files)


def is_audio(path: Path) -> bool:
    return path.suffix.lower() in AUDIO_SUFFIXES


def locate(name: str, folders: Sequence[Path]) -> Path:
    """The audio file called `name`, with or without its extension, in the first folder that has it.

    A file that is nowhere gets a path in the first folder, and is reported when it is read.
    """
    name = name.replace("\\", "/")
    suffixes = ("",) if is_audio(Path(name)) else ("", *AUDIO_SUFFIXES, *map(str.upper, AUDIO_SUFFIXES))
    stems = (os.path.join(folder, name) for folder in folders)  # a `Path` for each candidate would be far slower
    candidates = (stem + suffix for stem in stems if os.path.isdir(os.path.dirname(stem)) for suffix in suffixes)
    return Path(next(filter(os.path.isfile, candidates), folders[0] / name))


def folded(name: str) -> str:
    """A file's name as any file system would spell it."""
    return unicodedata.normalize("NFC", name).lower()


def as_id(name: str) -> str:
    """Ids are fields of a line of UTF-8, so they hold no spaces and no stray bytes."""
    return re.sub(r"\s+", "_", legible(name).strip())


def name_files(paths: Sequence[Path], speakers: Sequence[str]) -> list[str]:
    """File names as ids, or `speaker-name` where they repeat; where those repeat too, with the folder."""
    if len({path.stem for path in paths}) == len({(path.parent, path.stem) for path in paths}):
        return [as_id(path.stem) for path in paths]
    folders = Counter(
        (speaker, path.stem) for speaker, path in set(zip(speakers, (p.with_suffix(".x") for p in paths)))
    )
    return [
        as_id(
            f"{speaker}-{path.stem}"
            if folders[speaker, path.stem] == 1
            else f"{speaker}-{path.parent.name}-{path.stem}"
        )
        for speaker, path in zip(speakers, paths)
    ]
