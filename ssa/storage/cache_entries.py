"""What the cache holds: entries, each of a few files that are of use only together."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ssa.settings.commands import CACHE_KINDS

# Only what has a name of ours is an entry, since `cache=` may be a folder that holds other things too.
_DIGEST = re.compile(r"[0-9a-f]{24}")
_ENTRY = re.compile(r"(\.?(?:[0-9a-f]{24}|[0-9a-f]{32}))(?:\.partial)?(?:\.(?:json|safetensors|f16|f32))?")
CORPUS_FOLDERS = ("demo-1", "an4", "mini-librispeech")  # of the built-in corpora
_PACKED = ("features", "encodings")  # these have a folder for each setting, with packs in it


class Entry(NamedTuple):
    kind: str
    paths: tuple[Path, ...]  # files or folders; any index first, as it must not outlive what it describes

    @property
    def lock(self) -> Path | None:
        """What a job holds while it makes or opens a folder."""
        return self.paths[0].with_name(f"{self.paths[0].name}.lock") if self.paths[0].is_dir() else None

    @property
    def unfinished(self) -> bool:
        return self.paths[0].name.startswith(".")

    def size(self) -> int:
        return sum(status.st_size for path in self.paths for status in _statuses(path))

    def last_used(self) -> float:
        """Readers set the modification time. Few file systems keep the time of access."""
        times = [0.0]
        for path in self.paths:
            with suppress(OSError):
                times.append(path.lstat().st_mtime)
        return max(times)


def _statuses(path: Path) -> Iterator[os.stat_result]:
    files = (Path(folder, name) for folder, _, names in os.walk(path) for name in names) if path.is_dir() else [path]
    for file in files:
        with suppress(OSError):  # another job has just removed it
            yield file.lstat()


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.is_symlink())
    except OSError:
        return []


def _in_folder(kind: str, folder: Path) -> list[Entry]:
    grouped = defaultdict(list)
    for path in _listed(folder):
        if (name := _ENTRY.fullmatch(path.name)) or (kind == "corpora" and path.name in CORPUS_FOLDERS):
            grouped[name[1] if name else path.name].append(path)
    return [Entry(kind, tuple(sorted(paths, key=lambda path: path.suffix != ".json"))) for paths in grouped.values()]


def entries(cache: Path, kinds: tuple[str, ...] = CACHE_KINDS) -> list[Entry]:
    found = []
    for kind in kinds:
        settings = [folder for folder in _listed(cache / kind) if _DIGEST.fullmatch(folder.name)]
        for folder in settings if kind in _PACKED else [cache / kind]:
            found += _in_folder(kind, folder)
    return found
