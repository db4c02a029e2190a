"""Keeping the cache within its limit, the least recently used first, while other jobs may be using it.

Each job leaves a marker in `running/` as it starts, and holds that marker's lock. Nothing that has been used since the
earliest of them is removed. A job that comes to an entry just as it goes finds it missing, and computes it again.
"""

import logging
import math
import os
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

from filelock import FileLock

from ssa.errors import InputError
from ssa.settings.commands import CACHE_KINDS, USUAL_CACHE_LIMIT
from ssa.storage.cache_entries import Entry, entries

GIGABYTE = 10**9
_EVICTED = tuple(kind for kind in CACHE_KINDS if kind != "corpora")  # a download is not computed again
_ABANDONED = 24 * 3600  # seconds after which nobody is still writing an unfinished file
log = logging.getLogger(__name__)


def limit_in_bytes(gigabytes: float | None) -> float:
    """Of `cache_limit=`, or else of `$SSA_CACHE_LIMIT`."""
    given = os.environ.get("SSA_CACHE_LIMIT") or USUAL_CACHE_LIMIT if gigabytes is None else gigabytes
    with suppress(ValueError):
        if float(given) >= 0:
            return float(given) * GIGABYTE
    raise InputError(f"SSA_CACHE_LIMIT={given} is no size. Give a number of gigabytes, or inf for no limit.")


@contextmanager
def _registered(cache: Path) -> Iterator[None]:
    """The marker is made once its lock is held, so that nobody takes it for a dead job's."""
    marker = cache / "running" / f"{uuid.uuid4().hex}.job"
    marker.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(marker.with_suffix(".lock")):
            marker.touch()
            yield
    finally:
        _forget(marker)


def _forget(marker: Path) -> None:
    for path in (marker, marker.with_suffix(".lock")):
        with suppress(OSError):
            path.unlink()


@contextmanager
def in_use(cache: Path, limit: float) -> Iterator[None]:
    """Protect what is used meanwhile, and at the end evict what is over the limit."""
    with ExitStack() as stack:
        with suppress(OSError):  # the cache may be another user's, to be read only
            stack.enter_context(_registered(cache))
            stack.callback(trim, cache, limit)
        yield


def _earliest_start(cache: Path) -> float:
    """Of the jobs that are running. The markers of those that were killed are cleared away."""
    starts = [math.inf]
    for marker in (cache / "running").glob("*.job"):
        try:
            with FileLock(marker.with_suffix(".lock"), timeout=0):
                pass
        except OSError:  # it is held, or another user's
            with suppress(FileNotFoundError):
                starts.append(marker.stat().st_mtime)
        else:
            _forget(marker)
    return min(starts)


def _remove(entry: Entry, earliest_start: float) -> bool:
    try:
        with FileLock(entry.lock, timeout=0) if entry.lock else nullcontext():
            if entry.last_used() >= (time.time() - _ABANDONED if entry.unfinished else earliest_start):
                return False
            for path in entry.paths:
                if path.is_dir():  # renamed first, so that half a folder is never taken for a whole one
                    shutil.rmtree(path.rename(path.with_name(f".{uuid.uuid4().hex}.partial")))
                else:
                    path.unlink(missing_ok=True)
    except OSError:  # locked, another user's, or on Windows mapped by a job
        return False
    return True


def remove(cache: Path, unwanted: Iterable[Entry], most: float = math.inf) -> int:
    """Remove those that no job may be using, in order, until `most` bytes are free. Returns the bytes freed."""
    earliest_start, freed = _earliest_start(cache), 0
    for entry in unwanted:
        if freed >= most:
            break
        size = entry.size()
        freed += size * _remove(entry, earliest_start)
    return freed


def trim(cache: Path, limit: float) -> int:
    """Returns the bytes freed."""
    held = entries(cache, _EVICTED) if limit < math.inf else []
    if (excess := sum(entry.size() for entry in held) - limit) <= 0:
        return 0
    freed = remove(cache, sorted(held, key=Entry.last_used), excess)
    if freed:
        log.info("Removed the %.2f GB of %s that were used least recently.", freed / GIGABYTE, cache)
    if freed < excess:
        log.info("%s stays %.2f GB over cache_limit=, since the rest is in use.", cache, (excess - freed) / GIGABYTE)
    return freed
