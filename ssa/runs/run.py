"""A run and its folder: the log, the resolved config, the problems, the metrics and TensorBoard's events."""

import json
import logging
import sys
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import torch

from ssa import events
from ssa.errors import InputError
from ssa.events import Item
from ssa.reports.board import Board
from ssa.reports.tables import Table
from ssa.runs.devices import computing
from ssa.runs.folder import locked_folder
from ssa.runs.terminal import Terminal, show
from ssa.settings.commands import Command, CorpusCommand
from ssa.storage import eviction
from ssa.storage.files import default_cache, write_lines
from ssa.text.reading import written_in
from ssa.training import distributed

_WARNINGS_SHOWN, _KINDS_SHOWN = 3, 20
log = logging.getLogger("ssa")


class Run(events.Listener):
    """Under torchrun only the first process `leads`: the others show and write nothing."""

    def __init__(self, settings: Command, out: Path, device: torch.device) -> None:
        self.settings = settings
        self.out = out
        self.device = device
        self.leads = distributed.rank() == 0
        self.cache = Path(settings.cache).expanduser() if settings.cache else default_cache()
        self.metrics: dict[str, Any] = {}
        self.problems: dict[tuple[str, str], bool] = {}  # whether each was set aside
        self.terminal = Terminal()
        self.board: Board | None = None
        self.warnings_shown = _WARNINGS_SHOWN
        self.latest: dict[str, float] = {}  # of the figures that were recorded
        self.refusal: str | None = None  # ends the run with status 2, once its results are written
        self._results: dict[str, float] = {}
        self._kinds, self._hidden = Counter[str](), 0

    def problem(self, subject: str, reason: str, *, set_aside: bool) -> None:
        """The terminal shows a few of each kind, so that many of one hide no other. A kind is known by its cure."""
        if (subject, reason) not in self.problems:
            self.problems[subject, reason] = set_aside
            self._kinds[kind := reason.rpartition(". ")[2]] += 1
            shown = self._kinds[kind] <= self.warnings_shown and len(self._kinds) <= _KINDS_SHOWN
            self._hidden += not shown
            log.log(logging.WARNING if shown else logging.DEBUG, "%s: %s", subject, reason)

    def figures(self, step: int, values: dict[str, float]) -> None:
        self.latest |= values
        if self.board:
            self.board.scalars(step, values)

    def results(self, values: dict[str, float]) -> None:
        """The run's headline figures, for `metrics.json` and TensorBoard alike."""
        self.metrics |= values
        self._results |= {f"result/{name}": value for name, value in values.items()}

    def track(self, items: Sequence[Item], label: str) -> Iterator[Item]:
        return self.terminal.track(items, label) if self.leads else iter(items)

    def labelled(self, title: str) -> str:
        return f"{title} (synthetic speech)" if self.metrics.get("synthetic") else title

    def show(self, table: Table) -> None:
        show(table._replace(title=self.labelled(table.title)))

    @property
    def set_aside(self) -> set[str]:
        return {subject for (subject, _), unused in self.problems.items() if unused}

    def list_problems(self) -> None:
        if self.problems:
            rows = [
                [subject, "set aside" if unused else "used", reason]
                for (subject, reason), unused in self.problems.items()
            ]
            Table("Problems", ["subject", "outcome", "reason"], rows).write_csv(self.out / "problems.csv")
            cautions = sum(not unused for unused in self.problems.values())
            hidden = f", of which {self._hidden} were not shown" * bool(self._hidden)
            counts = f"{len(self.set_aside)} set aside and {cautions} other warning(s){hidden}"
            log.info("%s: see %s", counts, self.out / "problems.csv")

    def finish(self, overrides: Mapping[str, str], seconds: float) -> None:
        assert self.board
        self.board.scalars(0, self._results)
        # TensorBoard opens on the first few columns, so it gets only the keys that were given.
        given = {key: getattr(self.settings, key, None) for key in overrides if key not in ("out", "overwrite")}
        numbers = {key: value if isinstance(value, int | float) else overrides[key] for key, value in given.items()}
        self.board.settings(numbers, dict(sorted(self._results.items())))
        head = {
            "command": type(self.settings).__name__.lower(),
            "overrides": dict(overrides),
            "device": str(self.device),
        }
        tail = {"set_aside": len(self.set_aside), "elapsed_seconds": round(seconds, 2)}
        write_lines(self.out / "metrics.json", [json.dumps(head | self.metrics | tail, indent=1, ensure_ascii=False)])


@contextmanager
def _logging(handlers: Sequence[logging.Handler]) -> Iterator[None]:
    before = log.handlers, log.level, log.propagate
    log.handlers, log.propagate = list(handlers), False
    log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        log.handlers, level, log.propagate = before
        log.setLevel(level)
        for handler in handlers:
            with suppress(OSError):
                handler.close()


@contextmanager
def start(
    settings: Command, out: Path, writes: Sequence[str], overrides: Mapping[str, str], job: int = 0
) -> Iterator[Run]:
    """Everything that is set up here is undone afterwards, so nothing leaks into the next job of a sweep."""
    began = time.perf_counter()
    with ExitStack() as stack:
        run = Run(settings, out, stack.enter_context(computing(settings, job)))
        stack.enter_context(events.listening(run))
        stack.enter_context(written_in(settings.language if isinstance(settings, CorpusCommand) else None))
        if not run.leads:
            stack.enter_context(_logging([logging.NullHandler()]))
            yield run
            return
        stack.enter_context(locked_folder(out, settings, writes))
        to_file = logging.FileHandler(out / "run.log", encoding="utf-8", errors="backslashreplace")
        to_file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        to_file.handleError = _raise_again  # type: ignore[method-assign]
        stack.enter_context(_logging([run.terminal, to_file]))
        stack.enter_context(eviction.in_use(run.cache, eviction.limit_in_bytes(settings.cache_limit)))
        run.board = Board(out / "tensorboard")
        stack.callback(run.board.close)
        try:
            yield run
        finally:
            if not isinstance(sys.exception(), OSError):
                run.list_problems()
        run.finish(overrides, time.perf_counter() - began)
        log.info("The results are in %s%s", out, "; open report.html there" * (out / "report.html").exists())
    if run.refusal:
        raise InputError(run.refusal)


def _raise_again(record: logging.LogRecord) -> None:
    """A full disk must end the run with one message, not print a traceback for each line of the log."""
    raise
