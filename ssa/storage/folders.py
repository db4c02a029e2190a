"""Replacing the results in a folder, so that nothing in it is lost.

.ssa/new/            the new results, while they are written
.ssa/complete.json   their checksums. Once it is there they count as the folder's, and any use moves them in
.ssa/written.json    the checksums of what we have put in the folder. No other file is ever deleted
"""

import json
import logging
import shutil
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ssa.errors import InputError
from ssa.storage.files import file_digest, write_lines

OWN = ".ssa"
Checksums = dict[str, str]  # by the path within the folder

log = logging.getLogger(__name__)


def final_place(path: Path) -> Path:
    """Where a file that is written aside will lie, for links that start from it."""
    aside = next((folder for folder in path.parents if folder.parts[-2:] == (OWN, "new")), None)
    return aside.parents[1] / path.relative_to(aside) if aside else path


def _top(name: str) -> str:
    return name.partition("/")[0]


def _checksums(root: Path, paths: Iterable[Path]) -> Checksums:
    return {path.relative_to(root).as_posix(): file_digest(path) for path in paths if path.is_file()}


class ResultFolder:
    """`names` are the files and subfolders at its top that the new results take the place of."""

    def __init__(self, path: Path, names: Iterable[str]) -> None:
        self.path, self.names, self.aside = path, list(dict.fromkeys(map(_top, names))), path / OWN / "new"
        self._list, self._complete = path / OWN / "written.json", path / OWN / "complete.json"

    @contextmanager
    def locked(self, patience: float = 0) -> Iterator[bool]:
        """Yields whether a killed run's complete results had first to be moved in."""
        self._list.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / OWN / "lock", timeout=patience)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"Another run is writing to {self.path}. Wait for it, or choose another folder.") from None
        try:
            was_pending = self._move_in()
            shutil.rmtree(self.aside, ignore_errors=True)
            yield was_pending
        finally:
            lock.release()

    def _written(self) -> Checksums:
        """A list that is lost or damaged only makes every file the user's."""
        with suppress(OSError, ValueError, TypeError):
            listed = dict(json.loads(self._list.read_bytes()))
            return {name: value for name, value in listed.items() if ".." not in Path(name).parts and _top(name)}
        return {}

    def _is_unchanged(self, name: str, written: Checksums) -> bool:
        return (path := self.path / name).is_file() and name in written and file_digest(path) == written[name]

    def present(self) -> list[str]:
        return [name for name in self.names if (self.path / name).exists()]

    def refuse_if_edited(self, but: Collection[str] = ()) -> None:
        for name in (written := self._written()):
            is_replaced = _top(name) in self.names and _top(name) not in but
            if is_replaced and (self.path / name).exists() and not self._is_unchanged(name, written):
                raise InputError(
                    f"{self.path / name} has been changed since ssa wrote it, and may hold a person's corrections. "
                    "Choose another folder for the results, or move that file away."
                )

    def put_in_place(self, adopted: Iterable[Path] = ()) -> None:
        """All that lies aside. `adopted` files were written in the folder itself, as a log is."""
        files = _checksums(self.path, adopted) | _checksums(self.aside, self.aside.rglob("*"))
        write_lines(self._complete, [json.dumps({"names": [*self.names, *map(_top, files)], "files": files})])
        try:
            self._move_in()
        except KeyboardInterrupt:
            self._move_in()
            raise

    def _keep_apart(self, names: Iterable[str]) -> None:
        """Files that are in the way, and are not known to be ours."""
        home = self.path / time.strftime("replaced-%Y%m%d-%H%M%S")
        while home.exists():
            home = home.with_name(f"{home.name}+")
        for name in names:
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).rename(home / name)
        if home.exists():
            log.warning("The files that were in the way, and that ssa has no record of writing, are now in %s.", home)

    def _move_in(self) -> bool:
        """It can be stopped at any point and done again. All reading comes first, so that the moves take a moment."""
        if not self._complete.exists():
            return False
        new, written = json.loads(self._complete.read_bytes()), self._written()
        files, names = new["files"], set(new["names"])
        waiting = sorted((name for name in files if (self.aside / name).exists()), key="metrics.json".__eq__)
        old = {name for name in written if _top(name) in names and self._is_unchanged(name, written)}
        outdated = [name for name in names - files.keys() if (self.path / name).is_file()]
        self._keep_apart(name for name in [*outdated, *waiting] if name not in old and (self.path / name).exists())
        for name in old - files.keys():
            (self.path / name).unlink()
        for name in waiting:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.aside / name).replace(self.path / name)
        for folder in sorted({parent for name in old for parent in Path(name).parents[:-1]}, reverse=True):
            with suppress(OSError):  # it is not empty
                (self.path / folder).rmdir()
        write_lines(self._list, [json.dumps({n: c for n, c in written.items() if _top(n) not in names} | files)])
        self._complete.unlink()
        shutil.rmtree(self.aside, ignore_errors=True)
        return True

    def remove(self) -> None:
        """All that we wrote and nobody has changed; and the folder, if that was all."""
        with self.locked():
            for name in (written := self._written()):
                if self._is_unchanged(name, written):
                    (self.path / name).unlink()
        shutil.rmtree(self.path / OWN)
        for folder in [*sorted(self.path.rglob("*/"), reverse=True), self.path]:
            with suppress(OSError):
                folder.rmdir()


def settle(folder: Path) -> None:
    """Before reading from a folder: finish what a killed run had begun to move in."""
    if (folder / OWN / "complete.json").exists():
        with ResultFolder(folder, ()).locked(patience=-1):
            pass


@contextmanager
def replacing(path: Path, names: Iterable[str]) -> Iterator[Path]:
    """Yield an empty folder, whose files replace those `names` in `path` if the block ends without an error."""
    if path.is_file():
        raise InputError(f"{path} is a file. Name a folder for the results.")
    with (folder := ResultFolder(path, names)).locked(patience=60):
        folder.refuse_if_edited()
        folder.aside.mkdir()
        yield folder.aside
        folder.put_in_place()
