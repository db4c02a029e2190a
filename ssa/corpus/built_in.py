"""Corpora that `data=` knows by name, made or downloaded on first use."""

import gzip
import shutil
import tarfile
import tempfile
import urllib.request
import zlib
from collections.abc import Callable
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from filelock import FileLock

from ssa import events
from ssa.errors import InputError
from ssa.storage.files import mark_used

LARGEST_UNPACKED = 8 << 30  # bytes in one archive
MOST_FILES = 200_000


class Download(NamedTuple):
    urls: tuple[str, ...]
    folder: str  # the corpus, inside the archives


DOWNLOADS = {
    "an4": Download(("http://www.speech.cs.cmu.edu/databases/an4/an4_sphere.tar.gz",), "an4"),
    "mini-librispeech": Download(
        tuple(f"https://www.openslr.org/resources/31/{part}.tar.gz" for part in ("train-clean-5", "dev-clean-2")),
        "LibriSpeech",
    ),
}
_DEMO_FOLDER = "demo-1"


def _unpack(archive: tarfile.TarFile, url: str, root: Path) -> None:
    """Only plain files inside `root` are written; links and devices are refused."""
    size = 0
    for count, member in enumerate(archive):
        name, size = PurePosixPath(member.name.replace("\\", "/")), size + member.size
        if name.is_absolute() or ".." in name.parts or ":" in member.name or not (member.isfile() or member.isdir()):
            raise InputError(f"{url} holds {member.name!r}, which is no plain file of the corpus. Do not use it.")
        if size > LARGEST_UNPACKED or count >= MOST_FILES:
            raise InputError(f"{url} unpacks to far more than this corpus should. Do not use it.")
        if source := archive.extractfile(member):
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            with (root / name).open("wb") as target:
                shutil.copyfileobj(source, target)


def _download(download: Download, root: Path) -> None:
    for url in events.track(download.urls, "Downloading"):
        try:
            with urllib.request.urlopen(url, timeout=60) as response, gzip.GzipFile(fileobj=response) as stream:
                with tarfile.open(fileobj=stream, mode="r|") as archive:
                    _unpack(archive, url, root)
                stream.read(1 << 20)  # gzip verifies its checksum at the end
        except (OSError, EOFError, HTTPException, tarfile.TarError, zlib.error) as error:
            raise InputError(
                f"Could not fetch {url} ({error}). Try again, or unpack it yourself and give data= its folder."
            ) from error


def _once(root: Path, make: Callable[[Path], None]) -> Path:
    """`root`, made whole or not at all, by one of the processes that may want it."""
    root.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{root}.lock"):
        if not root.exists():
            with tempfile.TemporaryDirectory(dir=root.parent) as scratch:
                make(Path(scratch, "corpus"))
                Path(scratch, "corpus").rename(root)
        mark_used(root)
    return root


def resolve(data: str, cache: Path) -> Path:
    """The path that `data=` means. A folder that has a known name is written `./name`."""
    if data == "demo":
        from ssa.corpus.demo import make_demo

        return _once(cache / "corpora" / _DEMO_FOLDER, make_demo)
    if download := DOWNLOADS.get(data):
        return _once(cache / "corpora" / data, lambda root: _download(download, root)) / download.folder
    return Path(data)
