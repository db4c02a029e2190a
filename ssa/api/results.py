"""What a job returns: figures and tables to look at, and files that are written only when it is saved."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ssa.events import Problem
from ssa.reports.page import Page
from ssa.reports.tables import Table, as_text, problem_table
from ssa.scoring.counts import Score
from ssa.storage.files import distinct_stems, write_lines
from ssa.storage.folders import replacing
from ssa.transcript.transcript import Transcript

_ALWAYS = ("metrics.json", "problems.csv")


class Result:
    """It prints as its command does, and saves what that writes. Each of its `metrics` is an attribute too.

    Attributes:
        metrics: The figures of `metrics.json`.
        problems: What was set aside, or used with a doubt.
        score: The errors, if anything was scored.
        transcripts: By recording, if anything was recognised or aligned.
        chosen: What was selected, the best first.
        hits: Where terms were found, the best first.
        suspects: The words of transcripts that may be wrong, the likeliest mistake first.
    """

    def __init__(self) -> None:
        self.metrics: dict[str, Any] = {}
        self.problems: list[Problem] = []
        self.score: Score | None = None
        self.transcripts: dict[str, Transcript] = {}
        self.chosen: list[Any] = []
        self.hits: list[Any] = []
        self.suspects: list[Any] = []
        self.headline: dict[str, float] = {}  # those of the metrics by which runs are compared
        self.tables: list[Table] = []
        self.notes: list[str] = []
        self.page = Page("")  # written if it gets a title
        self.files: dict[str, Callable[[Path], object]] = {}  # how each file or folder is written
        self.pictures: dict[str, Callable[[], bytes | None]] = {}  # for TensorBoard

    def __getattr__(self, name: str) -> Any:
        if name in (metrics := vars(self).get("metrics", {})):
            return metrics[name]
        raise AttributeError(f"This result has no {name!r}. Its figures are {', '.join(metrics)}.")

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self.metrics]

    def __repr__(self) -> str:
        tables = [as_text(table._replace(title=self.labelled(table.title))) for table in self.tables]
        listed = [f"{len(self.problems)} warning(s) are listed in .problems."] * bool(self.problems)
        return "\n".join([*tables, *self.notes, *listed])

    def labelled(self, title: str) -> str:
        return f"{title} (synthetic speech)" if self.metrics.get("synthetic") else title

    def add_figures(self, **values: float) -> None:
        self.metrics |= values
        self.headline |= values

    def add_counts(self, title: str, counts: Mapping[str, float]) -> Table:
        """As figures, and as a table of one row."""
        self.add_figures(**counts)
        self.tables.append(Table(title, [name.replace("_", " ") for name in counts], [list(counts.values())]))
        return self.tables[-1]

    def tell(self, note: str) -> None:
        """In print and on the page."""
        self.notes.append(note)
        self.page.text(note)

    def add_lines(self, name: str, lines: Iterable[str]) -> None:
        self.files[name] = partial(write_lines, lines=list(lines))

    def write(self, folder: Path) -> None:
        """Into a folder that is empty."""
        stems = distinct_stems(os.path.splitext(name)[0] for name in self.files)
        for name, write in self.files.items():
            stem, suffix = os.path.splitext(name)
            write(folder / (stems[stem] + suffix))
        if self.page.title:
            self.page.save(folder / "report.html", self.labelled(self.page.title))
        if self.problems:
            problem_table(self.problems).write_csv(folder / "problems.csv")
        write_lines(folder / "metrics.json", [json.dumps(self.metrics, indent=1, ensure_ascii=False)])

    def save(self, folder: Path | str) -> None:
        """Write the files that the command would, in the place of those that an earlier one wrote there."""
        with replacing(Path(folder).expanduser(), [*self.files, *_ALWAYS]) as aside:
            self.write(aside)


class Transcripts(Result, Mapping[str, Transcript]):
    """A `Transcript` for each recording, by its id."""

    def __getitem__(self, recording: str) -> Transcript:
        return self.transcripts[recording]

    def __iter__(self) -> Iterator[str]:
        return iter(self.transcripts)

    def __len__(self) -> int:
        return len(self.transcripts)
