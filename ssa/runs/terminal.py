"""What the user sees while a command runs."""

import logging
from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from ssa.events import Item
from ssa.reports.tables import Table, shown

_ENDLESS = 1000  # columns


def show(table: Table) -> None:
    console = Console(markup=False, highlight=False)
    console.width = console.width if console.is_terminal else _ENDLESS
    for heading in table.spare:
        if console.measure(table.for_terminal(), options=console.options.update_width(_ENDLESS))[1] > console.width:
            table = table.without(heading)
    console.print(f"\n{table.title}", style="bold", soft_wrap=True)
    console.print(table.for_terminal())


class Terminal(logging.Handler):
    """Messages and progress bars, on standard error."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True, emoji=False)
        self._said: set[str] = set()
        columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        self.progress = Progress(*columns, console=self._console, transient=True, redirect_stdout=False)

    def emit(self, record: logging.LogRecord) -> None:
        if (text := shown(record.getMessage())) in self._said:
            return
        self._said.add(text)
        warning = record.levelno >= logging.WARNING
        self._console.print("warning: " * warning + text, style="yellow" if warning else None)

    def track(self, items: Sequence[Item], label: str) -> Iterator[Item]:
        if len(items) < 2 or not self._console.is_terminal:
            yield from items
            return
        self.progress.start()
        task = self.progress.add_task(label, total=len(items))
        try:
            for item in items:
                yield item
                self.progress.advance(task)
        finally:
            self.progress.remove_task(task)
            if not self.progress.tasks:
                self.progress.stop()

    def close(self) -> None:
        if self.progress.live.is_started:
            self.progress.stop()
        super().close()
