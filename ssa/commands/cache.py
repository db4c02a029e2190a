"""`ssa cache`"""

import logging
import time

from ssa import events
from ssa.reports.tables import Table
from ssa.runs.run import Run
from ssa.settings.commands import CACHE_KINDS, Cache
from ssa.storage import eviction
from ssa.storage.cache_entries import Entry, entries

WRITES = ("cache.csv",)
_MEGABYTE = 10**6
log = logging.getLogger(__name__)


def _row(kind: str, held: list[Entry]) -> list[object]:
    latest = time.strftime("%Y-%m-%d %H:%M", time.localtime(max(map(Entry.last_used, held)))) if held else None
    return [kind, len(held), sum(map(Entry.size, held)) / _MEGABYTE, latest]


def main(settings: Cache, run: Run) -> None:
    limit, freed = eviction.limit_in_bytes(settings.cache_limit), 0
    if settings.clear:
        kinds = CACHE_KINDS if settings.clear == "all" else (settings.clear,)
        freed = eviction.remove(run.cache, entries(run.cache, kinds))
        log.info("Removed %.1f MB.", freed / _MEGABYTE)
        if kept := entries(run.cache, kinds):
            reason = (
                f"{len(kept)} entries were kept, being in use or another user's. Clear it when those jobs have ended."
            )
            events.caution(str(run.cache), reason)
    freed += eviction.trim(run.cache, limit)
    held = entries(run.cache)
    rows = [*(_row(kind, [entry for entry in held if entry.kind == kind]) for kind in CACHE_KINDS), _row("all", held)]
    table = Table(f"{run.cache} (limit {limit / eviction.GIGABYTE:g} GB)", ["kind", "entries", "MB", "last used"], rows)
    table.write_csv(run.out / "cache.csv")
    run.results({"megabytes": sum(map(Entry.size, held)) / _MEGABYTE, "megabytes_removed": freed / _MEGABYTE})
    run.show(table)
