"""Tables, for the terminal and as CSV."""

import re
from collections.abc import Mapping, Sequence
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from ssa.events import Problem
from ssa.scoring.bootstrap import Interval, paired_interval
from ssa.scoring.counts import ErrorCounts, Score
from ssa.storage.files import write_csv

Cell = object


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    spare: Sequence[str] = ()  # columns that a narrow terminal may leave out, the least useful first

    def without(self, heading: str) -> "Table":
        kept = [i for i, name in enumerate(self.header) if name != heading]
        return self._replace(header=[self.header[i] for i in kept], rows=[[row[i] for i in kept] for row in self.rows])

    def for_terminal(self) -> rich.table.Table:
        table = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False)
        for column, name in enumerate(self.header):
            table.add_column(Text(name), justify="right" if self.is_numeric(column) else "left", overflow="fold")
        for row in self.rows:
            table.add_row(*(Text(shown(cell)) for cell in row))
        return table

    def is_numeric(self, column: int) -> bool:
        return any(isinstance(row[column], int | float | Interval) for row in self.rows)

    def write_csv(self, path: Path) -> None:
        write_csv(path, [self.header, *self.rows])


def shown(cell: Cell) -> str:
    text = "" if cell is None else f"{cell:.2f}" if isinstance(cell, float) else str(cell)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def counts_table(title: str, subject: str, counts: Mapping[str, ErrorCounts], total: ErrorCounts) -> Table:
    rows = [
        [name, c.tokens, c.substitutions, c.deletions, c.insertions, c.percent_correct, c.accuracy, c.error_rate]
        for name, c in [*counts.items(), ("all", total)]
    ]
    return Table(title, [subject, "tokens", "sub", "del", "ins", "correct %", "accuracy %", "error %"], rows)


def confusion_table(score: Score) -> Table:
    wrong = [[ref, hyp, count] for (ref, hyp), count in score.confusions.most_common() if ref != hyp]
    return Table("Confusions", ["reference", "hypothesis", "count"], wrong)


def gain_interval(before: Score, after: Score) -> Interval:
    old, new = before.by_speaker, after.by_speaker
    return paired_interval(
        [new[name].accuracy - counts.accuracy for name, counts in old.items()],
        [counts.tokens for counts in old.values()],
    )


def gain_table(title: str, before: Score, after: Score) -> Table:
    new = after.by_speaker
    pairs = [
        *((name, counts, new[name]) for name, counts in before.by_speaker.items()),
        ("all", before.total, after.total),
    ]
    rows = [
        [name, old.tokens, old.accuracy, adapted.accuracy, adapted.accuracy - old.accuracy]
        for name, old, adapted in pairs
    ]
    return Table(title, ["speaker", "tokens", "before %", "after %", "gain"], rows)


def metric_name(heading: str) -> str:
    """The key in `metrics.json` and TensorBoard of the figure under a heading."""
    return "_".join(re.findall(r"\w+", heading))


def problem_table(problems: Sequence[Problem]) -> Table:
    rows = [[subject, "set aside" if is_set_aside else "used", reason] for subject, reason, is_set_aside in problems]
    return Table("Problems", ["subject", "outcome", "reason"], rows)


def as_text(table: Table, width: int = 1000) -> str:
    """Without the spare columns that do not fit."""
    console = Console(file=(text := StringIO()), width=width, markup=False, highlight=False, force_jupyter=False)
    for heading in table.spare:
        if console.measure(table.for_terminal(), options=console.options.update_width(1000))[1] > width:
            table = table.without(heading)
    console.print(table.for_terminal())
    return "\n".join([shown(table.title), *(line.rstrip() for line in text.getvalue().splitlines())])
