"""What the user sees while a job runs, in a terminal or a notebook."""

import logging
import shutil
import sys
from collections import Counter
from collections.abc import Iterator, Sequence

from tqdm import tqdm

from ssa import events
from ssa.events import Item
from ssa.reports.tables import Table, as_text, shown

_WARNINGS_SHOWN, _KINDS_SHOWN = 3, 20
_BAR = "{desc} {bar} {n}/{total} {remaining}"

log = logging.getLogger("ssa")


def show(table: Table) -> None:
    print("\n" + (as_text(table, shutil.get_terminal_size().columns) if sys.stdout.isatty() else as_text(table)))


class Messages(logging.Handler):
    """The log on standard error, above any progress bars, with each message once."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := shown(record.getMessage())) not in self._said:
            self._said.add(text)
            tqdm.write("warning: " * (record.levelno >= logging.WARNING) + text, sys.stderr)


class Terminal(events.Listener):
    """Progress bars, and a few problems of each kind, so that many of one hide no other."""

    def __init__(self, warnings_shown: int = _WARNINGS_SHOWN) -> None:
        self._warnings_shown, self._kinds, self._bars = warnings_shown, Counter[str](), 0
        self.hidden = 0  # problems

    def problem(self, subject: str, reason: str, *, set_aside: bool) -> None:
        """A kind is known by its cure."""
        self._kinds[kind := reason.rpartition(". ")[2]] += 1
        is_shown = self._kinds[kind] <= self._warnings_shown and len(self._kinds) <= _KINDS_SHOWN
        self.hidden += not is_shown
        log.log(logging.WARNING if is_shown else logging.DEBUG, "%s: %s", subject, reason)

    def track(self, items: Sequence[Item], label: str) -> Iterator[Item]:
        """A notebook can draw a line again, but cannot go back up to one, so it shows only the outermost bar."""
        is_shown = len(items) > 1 and (sys.stderr.isatty() or ("ipykernel" in sys.modules and not self._bars))
        self._bars += is_shown
        try:
            yield from tqdm(items, label, leave=False, ncols=79, bar_format=_BAR) if is_shown else items
        finally:
            self._bars -= is_shown
