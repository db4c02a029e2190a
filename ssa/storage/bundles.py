"""A `.ssa` file: a zip archive of a system's folder and its encoder. It holds text and tensors, and no code."""

import atexit
import functools
import json
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ssa.errors import InputError
from ssa.storage.files import atomic
from ssa.storage.tensors import FORMAT_VERSION

SUFFIX = ".ssa"
ENCODER = "encoder"  # the stem of its files
ENCODER_WEIGHTS = f"{ENCODER}.safetensors"
_CONTENTS, _FORMAT = "contents.json", "ssa-bundle"
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, RuntimeError, OSError


def is_bundle(path: object) -> bool:
    return isinstance(path, str | Path) and Path(path).suffix.lower() == SUFFIX and not Path(path).expanduser().is_dir()


def write_bundle(path: Path, folder: Path) -> None:
    found = (file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())
    names = sorted(name for name in found if not name.startswith("."))
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as file:
        file.writestr(_CONTENTS, json.dumps({"format": _FORMAT, "version": FORMAT_VERSION, "files": names}, indent=1))
        for name in names:  # inflating the encoder would delay every run
            file.write(folder / name, name, zipfile.ZIP_STORED if name == ENCODER_WEIGHTS else None)


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """The archive checks each file as it is read."""
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the file that `ssa export` wrote.")
    try:
        with zipfile.ZipFile(path) as file:
            yield file
    except InputError:
        raise
    except _DAMAGE as error:
        if getattr(error, "filename", None):  # the fault is the disk's
            raise
        cause = f"{path} is cut short or damaged, or `ssa export` did not write it ({error})."
        raise InputError(f"{cause} Copy it again.") from error


def read_member(path: Path, name: str) -> bytes:
    with _opened(path) as file:
        return file.read(name)


@functools.cache
def _unpacked(path: Path, _version: tuple[int, int]) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="ssa-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with _opened(path) as file:
        contents = json.loads(file.read(_CONTENTS))
        if contents["format"] != _FORMAT or contents["version"] > FORMAT_VERSION:
            raise InputError(f"{path} is from a newer ssa, or from another program. Upgrade ssa to open it.")
        for member in map(file.getinfo, contents["files"]):
            if member.filename != ENCODER_WEIGHTS:
                file.extract(member, folder)
        if damaged := file.testzip():
            raise zipfile.BadZipFile(f"{damaged} has the wrong checksum")
    return folder


def unpacked(path: Path) -> Path:
    """A folder with all but the encoder's weights, for as long as this process lasts."""
    status = path.stat() if path.is_file() else None
    return _unpacked(path.absolute(), (status.st_mtime_ns, status.st_size) if status else (0, 0))
