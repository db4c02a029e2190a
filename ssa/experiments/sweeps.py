"""The end of a sweep: one table, a CSV, an HTML report and TensorBoard curves."""

import json
import shlex
from collections.abc import Sequence
from contextlib import closing
from itertools import product
from pathlib import Path

from ssa.reports.board import Board
from ssa.reports.learning_curves import COSTS, UNITS, LearningCurves
from ssa.reports.page import Page
from ssa.reports.sweeps import Metrics, Sweep
from ssa.reports.tables import Table
from ssa.reports.terminal import show
from ssa.storage.files import file_name
from ssa.storage.folders import ResultFolder, replacing

Part = tuple[str, Sequence[Path], Sequence[Sequence[str] | None]]  # a name, the sweeps' folders, each table's keys


def _jobs(folder: Path, overwrite: bool) -> list[Metrics]:
    """Those that finished since the sweep began. Any others are of the sweep that it overwrote, and may go."""
    began, paths = (folder / "multirun.yaml").stat().st_mtime, []
    for path in sorted(folder.glob("[0-9]*/metrics.json")):
        if path.stat().st_mtime >= began:
            paths.append(path)
        elif overwrite:
            ResultFolder(path.parent, ()).remove()
    paths.sort(key=lambda path: (len(number := path.parent.name.partition("_")[0]), number))
    return [json.loads(path.read_bytes()) for path in paths]


def _board(out: Path, series: str) -> closing[Board]:
    return closing(Board(out / "curves" / file_name(series.replace(" ", ","))))


def _add_accuracies(out: Path, name: str, sweep: Sweep, page: Page) -> None:
    show(sweep.table())
    page.table(sweep.table())
    page.text(
        "With five speakers or more, brackets hold 95% bootstrap intervals of paired differences over speakers. Seeds "
        "are pooled. “Lose a point” counts the speakers whom adaptation costs more than a point of accuracy."
    )
    for title, figure in sweep.figures():
        page.figure(title, figure)
    for series, points in sweep.curves(lambda cell: cell.accuracy).items():
        with _board(out, series) as board:
            for budget, accuracy in points:
                board.scalars(round(budget), {f"{name}/accuracy_by_{sweep.axis}": accuracy})


def _add_learning_curves(out: Path, name: str, curves: LearningCurves, page: Page) -> None:
    show(table := curves.table())
    page.table(table)
    table.write_csv(out / "curves" / f"{file_name(name)}.csv")
    if forecasts := curves.forecasts():
        print(forecasts)
        page.text(forecasts)
    for title, figure in curves.figures():
        page.figure(title, figure)
    for unit, cost in product(UNITS, COSTS):
        tags = [f"{name}/{unit}_error_by_{cost}{end}" for end in ("", "/low", "/high")]
        for series, points in curves.curves(unit, cost).items():
            with _board(out, series) as board:
                for work, error in points:
                    board.scalars(round(work), {tag: value for tag, value in zip(tags, error) if value is not None})


def _write(out: Path, title: str, parts: Sequence[Part], overwrite: bool) -> None:
    page, tables = Page(title), []
    for name, folders, views in parts:
        jobs = [job for folder in folders for job in _jobs(folder, overwrite)]
        for keys in views if jobs else ():
            sweep = Sweep(jobs, keys, name)
            tables.append((name, sweep.table(flat=True)))
            if LearningCurves.fits(jobs):
                _add_learning_curves(out, name, LearningCurves(sweep), page)
            _add_accuracies(out, name, sweep, page)
    columns = list(dict.fromkeys(column for _, table in tables for column in table.header))
    rows = [[name, *map(dict(zip(table.header, row)).get, columns)] for name, table in tables for row in table.rows]
    first = 0 if len(tables) > 1 else 1
    Table("", ["part", *columns][first:], [row[first:] for row in rows]).write_csv(out / "summary.csv")
    page.save(out / "report.html")


def summarize(out: Path, parts: Sequence[Part], *, overwrite: bool) -> None:
    with replacing(out, ("summary.csv", "report.html", "curves")) as aside:
        _write(aside, f"Runs compared: {out.name}", parts, overwrite)
    print(f"Open {out / 'report.html'}, or run: tensorboard --logdir {shlex.quote(str(out))}")
