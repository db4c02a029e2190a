"""The cache: what takes long to compute is kept as a `Stored`, in a folder for its kind, under a digest of its key."""

import logging
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from ssa.errors import InputError
from ssa.storage.files import digest, mark_used
from ssa.storage.tensors import Stored
from ssa.version import __version__

log = logging.getLogger(__name__)


class Cached:
    """One result. Without a cache it is never found."""

    def __init__(self, cache: Path | str | None, kind: str, *key: object) -> None:
        """`key` is all that the result depends on. Another release may compute it differently."""
        self._stem = Path(cache).expanduser() / kind / digest(__version__, *key) if cache else None

    def find(self) -> Stored | None:
        if not (self._stem and (described := self._stem.with_suffix(".json")).exists()):
            return None
        mark_used(described)
        try:
            return Stored.load(self._stem, "cached result")
        except InputError:
            log.warning("The cached %s is damaged and will be rebuilt.", self._stem)
            return None

    def store(self, result: Stored) -> Stored:
        if self._stem:
            result.save(self._stem, "cached result")
        return result

    def get(self, build: Callable[[], Stored]) -> Stored:
        """What is there, or else what `build` makes. Of jobs that run side by side, one builds and the others wait."""
        if (found := self.find()) or not self._stem:
            return found or build()
        self._stem.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{self._stem}.lock"):
            return self.find() or self.store(build())
