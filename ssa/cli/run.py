"""What a command adds to its job: a folder, a log, the resolved config and TensorBoard's events."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ssa import events, sharing
from ssa.api.devices import computing
from ssa.api.results import Result
from ssa.cli.folder import RunFolder
from ssa.errors import InputError
from ssa.reports.board import Board
from ssa.reports.tables import problem_table
from ssa.reports.terminal import Messages, Terminal, show
from ssa.settings.commands import Check, Command
from ssa.storage.files import naming

log = logging.getLogger("ssa")


class _Recorder(Terminal):
    """It also keeps the problems, since a job that fails returns none, and sends the figures to TensorBoard."""

    def __init__(self, board: Board, settings: Command) -> None:
        super().__init__(10) if isinstance(settings, Check) else super().__init__()
        self.board, self.problems = board, dict[events.Problem, None]()

    def problem(self, subject: str, reason: str, *, set_aside: bool) -> None:
        if (problem := events.Problem(subject, reason, set_aside)) not in self.problems:
            self.problems[problem] = None
            super().problem(subject, reason, set_aside=set_aside)

    def figures(self, step: int, values: dict[str, float]) -> None:
        self.board.scalars(step, values)

    def sum_up(self, folder: Path) -> None:
        if self.problems:
            unused = len({problem.subject for problem in self.problems if problem.set_aside})
            cautions = sum(not problem.set_aside for problem in self.problems)
            hidden = f", of which {self.hidden} were not shown" * bool(self.hidden)
            log.info(
                "%d set aside and %d other warning(s)%s: see %s", unused, cautions, hidden, folder / "problems.csv"
            )


class _LogFile(logging.FileHandler):
    def __init__(self, path: Path) -> None:
        super().__init__(path, encoding="utf-8", errors="backslashreplace")
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk must end the run with one message, not print a traceback for each line of the log."""
        with naming(self.baseFilename):
            raise


@contextmanager
def _logging(*handlers: logging.Handler) -> Iterator[None]:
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


def _to_board(board: Board, result: Result, settings: Command, overrides: Mapping[str, str]) -> None:
    for tag, draw in result.pictures.items():
        if png := draw():
            board.picture(tag, png)
    figures = {f"result/{name}": value for name, value in sorted(result.headline.items())}
    board.scalars(0, figures)
    # TensorBoard opens on the first few columns, so it gets only the keys that were given.
    given = {key: getattr(settings, key, None) for key in overrides if key not in ("out", "overwrite")}
    board.settings({key: v if isinstance(v, int | float) else overrides[key] for key, v in given.items()}, figures)


def _recorded(folder: RunFolder, settings: Command, overrides: Mapping[str, str], job: Callable[[], Result]) -> Result:
    """Do the job, and write its result aside. If it fails, its problems are left beside its log."""
    began, head = time.perf_counter(), {"command": type(settings).__name__.lower(), "overrides": dict(overrides)}
    with (
        closing(board := Board(folder.records / "tensorboard")),
        events.listening(recorder := _Recorder(board, settings)),
    ):
        try:
            result = job()
        except InputError:
            if recorder.problems:
                problem_table(list(recorder.problems)).write_csv(folder.aside / "problems.csv")
            recorder.sum_up(folder.records)
            raise
        _to_board(board, result, settings, overrides)
        seconds = round(time.perf_counter() - began, 2)
        result.metrics = head | {"device": settings.device} | result.metrics | {"elapsed_seconds": seconds}
        result.write(folder.aside)
    for table in result.tables:
        show(table._replace(title=result.labelled(table.title)))
    for note in result.notes:
        log.info("%s", note)
    recorder.sum_up(folder.path)
    return result


def run(
    folder: RunFolder, settings: Command, overrides: Mapping[str, str], job: Callable[[], Result], number: int
) -> Result | None:
    """`number` is the run's in its sweep. Of several processes, only the first shows, writes and returns anything."""
    with computing(settings, number) as device:
        settings.device = str(device)
        if sharing.worker().number:
            with _logging(logging.NullHandler()), events.listening(events.Listener()):
                job()
            return None
        with folder.taken():
            try:
                with _logging(Messages(), _LogFile(folder.records / "run.log")):
                    result = _recorded(folder, settings, overrides, job)
            except InputError as error:
                if folder.records != folder.path:
                    raise InputError(f"{error} The earlier results in {folder.path} are unchanged.") from error
                folder.finish()
                raise
            with _logging(Messages()):
                folder.finish()
        return result
