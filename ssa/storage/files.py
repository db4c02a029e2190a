"""Writing files so that a reader sees all of one or none of it, and where caches live."""

import csv
import hashlib
import os
import re
import unicodedata
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ssa.errors import InputError

_STRAY_BYTES = "backslashreplace"  # of a path that is not UTF-8. JSON reads such an escape back as the same path
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """A write that fails does not say to which file."""
    try:
        yield
    except OSError as error:
        if error.errno and (not error.filename or ".partial" in str(error.filename)):
            error.filename = str(path)
        raise


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.partial{path.suffix}")
    try:
        with naming(path):
            yield scratch
            scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", errors=_STRAY_BYTES, newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)


def file_name(name: str) -> str:
    """A user's name for something as a file name that is safe, and still its own, on any system."""
    safe = re.sub(r"[^\w+=,-]", "_", name)[:60]
    reserved = re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d|-.*|", safe, re.IGNORECASE)
    return safe if safe == name and not reserved else f"{safe.lstrip('-')}_{digest(name)[:8]}"


def caseless(name: str) -> str:
    """Windows and macOS take names that are the same in this form for one."""
    return unicodedata.normalize("NFC", name).casefold()


def with_digest(stem: str) -> str:
    return f"{stem}_{digest(stem)[:8]}"


def distinct_stems(stems: Iterable[str]) -> dict[str, str]:
    """Each as it is, unless it differs from an earlier one only in case."""
    firsts: dict[str, str] = {}
    return {stem: stem if firsts.setdefault(caseless(stem), stem) == stem else with_digest(stem) for stem in stems}


def default_cache() -> Path:
    """`$SSA_CACHE`, or `ssa` in the user's cache folder."""
    if named := os.environ.get("SSA_CACHE"):
        return Path(named).expanduser()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ssa"


def mark_used(path: Path) -> None:
    """Say that an entry of the cache is in use, before reading it: the least recently used are evicted."""
    with suppress(OSError):  # it is not there yet, or is another user's
        os.utime(path)


def conf_folder() -> Path:
    """`conf/` is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def conf_file(group: str, name: str | Path) -> Path:
    """One of the group's files in `conf/`, by name, or a user's own."""
    built_in = {path.stem: path for path in sorted((conf_folder() / group).glob("*.yaml"))}
    path = built_in.get(str(name), Path(name).expanduser())
    if not path.is_file():
        raise InputError(f"There is no {group} {name}. Choose from {', '.join(built_in)}, or give a YAML file.")
    return path


def digest(*parts: object) -> str:
    """A short key for byte strings and for values whose `repr` says all about them."""
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(part if isinstance(part, bytes) else repr(part).encode())
    return hashed.hexdigest()[:24]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:24]


def write_csv(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """A spreadsheet would run text that starts like a formula, so an apostrophe goes before it."""

    def safe(cell: object) -> object:
        if isinstance(cell, str) and cell.startswith(FORMULA_STARTS):
            return f"'{cell}"
        return round(cell, 6) if isinstance(cell, float) else cell

    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", errors=_STRAY_BYTES, newline="") as file:
        csv.writer(file).writerows(map(safe, row) for row in rows)
