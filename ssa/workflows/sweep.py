"""The end of a sweep: one table, a CSV, an HTML report and TensorBoard curves."""

import json
import shutil
from pathlib import Path

from ssa.files import file_name
from ssa.reports.board import Board
from ssa.reports.page import Page
from ssa.reports.sweeps import Sweep
from ssa.workflows.terminal import show


def summarize(folder: Path) -> None:
    """Of the jobs that finished since the sweep began, so none of an overwritten one."""
    began = (folder / "multirun.yaml").stat().st_mtime
    paths = [path for path in folder.glob("*/metrics.json") if path.stat().st_mtime >= began]
    paths.sort(key=lambda path: (len(number := path.parent.name.partition("_")[0]), number))
    if not paths:
        return
    sweep = Sweep([json.loads(path.read_bytes()) for path in paths])
    table, page = sweep.table(), Page(sweep.title)
    show(table)
    sweep.table(flat=True).write_csv(folder / "summary.csv")
    page.table(table)
    page.text("Brackets hold 95% bootstrap intervals of paired differences over speakers. Seeds are pooled.")
    for title, figure in sweep.figures():
        page.figure(title, figure)
    page.save(folder / "report.html")
    shutil.rmtree(folder / "curves", ignore_errors=True)
    for name, points in sweep.curves(lambda cell: cell.accuracy).items():
        board = Board(folder / "curves" / file_name(name.replace(" ", ",")))
        for budget, accuracy in points:
            board.scalars(round(budget), {f"sweep/accuracy_by_{sweep.axis}": accuracy})
        board.close()
    print(f"Open {folder / 'report.html'}, or run: tensorboard --logdir {folder}")
