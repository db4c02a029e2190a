"""Showing what the cache holds, and clearing it."""

import logging
import time
from typing import Any

from ssa import events
from ssa.api.job import Job, running
from ssa.api.keys import settings_of
from ssa.api.results import Result
from ssa.reports.tables import Table
from ssa.settings.commands import CACHE_KINDS, Cache
from ssa.storage import eviction
from ssa.storage.cache_entries import Entry, entries

_MEGABYTE = 10**6
log = logging.getLogger(__name__)


def _row(kind: str, held: list[Entry]) -> list[object]:
    latest = time.strftime("%Y-%m-%d %H:%M", time.localtime(max(map(Entry.last_used, held)))) if held else None
    return [kind, len(held), sum(map(Entry.size, held)) / _MEGABYTE, latest]


def _tidy(job: Job[Cache]) -> None:
    settings = job.settings
    limit, freed = eviction.limit_in_bytes(settings.cache_limit), 0
    if settings.clear:
        kinds = CACHE_KINDS if settings.clear == "all" else (settings.clear,)
        freed = eviction.remove(job.cache, entries(job.cache, kinds))
        log.info("Removed %.1f MB.", freed / _MEGABYTE)
        if kept := entries(job.cache, kinds):
            reason = (
                f"{len(kept)} entries were kept, being in use or another user's. Clear it when those jobs have ended."
            )
            events.caution(str(job.cache), reason)
    freed += eviction.trim(job.cache, limit)
    held = entries(job.cache)
    rows = [*(_row(kind, [entry for entry in held if entry.kind == kind]) for kind in CACHE_KINDS), _row("all", held)]
    table = Table(f"{job.cache} (limit {limit / eviction.GIGABYTE:g} GB)", ["kind", "entries", "MB", "last used"], rows)
    job.result.files["cache.csv"] = table.write_csv
    job.result.add_figures(
        **{"megabytes": sum(map(Entry.size, held)) / _MEGABYTE, "megabytes_removed": freed / _MEGABYTE}
    )
    job.result.tables.append(table)


def cache_contents(**keys: Any) -> Result:
    """As `ssa cache`: the size of each kind of entry, after any that `clear=` names have been removed."""
    with running(settings_of(Cache, keys)) as job:
        _tidy(job)
    return job.result
