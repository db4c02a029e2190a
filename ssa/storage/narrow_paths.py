"""Paths for C libraries that open files by `char *`, which Windows reads in its ANSI code page and not as UTF-8."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ssa.errors import InputError

_ON_WINDOWS = sys.platform == "win32"
_ANSI = "mbcs"  # Python's name for whichever code page that is


def _short_path(path: Path) -> str:
    """Windows' second name for an existing path, in ASCII. It is the first one on a disk that keeps none."""
    buffer = ctypes.create_unicode_buffer(32_768)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(str(path), buffer, len(buffer))
    return buffer.value or str(path)


def narrow_name(path: Path) -> bytes | None:
    """The bytes by which such a library finds an existing path, or None if there are none."""
    if not _ON_WINDOWS:
        return os.fsencode(path)
    for name in (str(path), _short_path(path)):
        with suppress(UnicodeEncodeError):
            return name.encode(_ANSI)
    return None


@contextmanager
def scratch_file() -> Iterator[tuple[Path, bytes]]:
    """A temporary path and its narrow name. Windows' usual folder has the user's name in it, which may have none."""
    for parent in filter(None, (tempfile.gettempdir(), os.environ.get("PROGRAMDATA"), os.environ.get("PUBLIC"))):
        if narrow_name(Path(parent)) and os.access(parent, os.W_OK):
            with tempfile.TemporaryDirectory(dir=parent) as folder:
                name = narrow_name(Path(folder))
                assert name, "what was added to the parent's name is ASCII"
                yield Path(folder, "scratch"), os.path.join(name, b"scratch")
            return
    raise InputError(f"A library cannot use the folder {tempfile.gettempdir()}. Set TEMP to one with an ASCII name.")
