"""Comparing the jobs of a sweep, from their `metrics.json`."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Any, TypeVar

from matplotlib.figure import Figure

from ssa.reports import plots
from ssa.reports.tables import Table, metric_name
from ssa.scoring.bootstrap import Interval, paired_interval

Metrics = dict[str, Any]
Value = TypeVar("Value")
_BUDGETS = ("size", "seconds", "utterances", "iterations")
_POOLED = ("seed",)
_OF_LABELS = (
    "speech kept %", "word precision %", "word recall %", "phone precision %", "phone recall %",
    "phone precision by confidence %", "mora precision %", "mora recall %", "mora precision by confidence %",
    "syllable precision %", "syllable recall %", "syllable precision by confidence %",
)  # fmt: skip
_SPARE = (
    "runs",
    "word error %",
    "letters typed",
    "letter error %",
    *_OF_LABELS[::-1],
    "sentences",
    "lose a point",
    "before %",
    "speech s",
    "gain",
)
_WAYS = ("label", "criterion", "method", "supervision")
_PLAIN = ("states", "gaussians", "log_likelihood", "elapsed_seconds")


@dataclass
class Cell:
    """The jobs that are pooled, such as those that differ only in their seed."""

    keys: dict[str, str]
    jobs: list[Metrics]

    def speakers(self, *, before: bool = False) -> dict[str, tuple[float, int]]:
        """Each speaker's accuracy and tokens, over all the seeds."""
        sums: dict[str, list[int]] = defaultdict(lambda: [0, 0])
        for job in self.jobs:
            for name, counts in (job["before"] if before else job)["by_speaker"].items():
                sums[name] = [sums[name][0] + counts["errors"], sums[name][1] + counts["tokens"]]
        return {name: (100 - 100 * errors / max(tokens, 1), tokens) for name, (errors, tokens) in sums.items()}

    @property
    def accuracy(self) -> float:
        return fmean(*zip(*self.speakers().values()))

    def mean(self, name: str) -> float | None:
        return fmean(job[name] for job in self.jobs) if all(name in job for job in self.jobs) else None

    def gain_over(self, baseline: dict[str, tuple[float, int]]) -> Interval | None:
        if (scores := self.speakers()).keys() != baseline.keys():
            return None
        return paired_interval(
            [scores[name][0] - baseline[name][0] for name in scores], [scores[name][1] for name in scores]
        )

    @property
    def gain(self) -> Interval | None:
        return self.gain_over(self.speakers(before=True)) if "before" in self.jobs[0] else None

    @property
    def losers(self) -> int:
        """How many speakers lost more than a point."""
        before = self.speakers(before=True)
        return sum(accuracy < before[name][0] - 1 for name, (accuracy, _) in self.speakers().items())


class Sweep:
    def __init__(self, jobs: Sequence[Metrics], keys: Sequence[str] | None = None, name: str = "sweep") -> None:
        """Runs that differ in `keys` are kept apart; by default in any key but the seed."""
        names = keys or dict.fromkeys(key for job in jobs for key in job["overrides"] if key not in _POOLED)
        self.keys = [key for key in names if len({job["overrides"].get(key) for job in jobs}) > 1]
        grouped = defaultdict(list)
        for job in jobs:
            grouped[tuple(job["overrides"].get(key, "") for key in self.keys)].append(job)
        self.cells = [Cell(dict(zip(self.keys, values)), pooled) for values, pooled in grouped.items()]
        self._scored = all("accuracy" in job for job in jobs)
        self.axis = next(
            (key for key in _BUDGETS if key in self.keys and all(c.keys[key][:1].isdigit() for c in self.cells)), None
        )
        subject = f"{jobs[0]['unit']} accuracy" if self._scored else "results"
        self.title = f"{name}: {subject} of {len(jobs)} runs" + " (synthetic speech)" * any(
            job.get("synthetic") for job in jobs
        )
        # What each cell is measured against: random selection, or else the first value of the key that names a way.
        self._rival_key = next((key for key in _WAYS if key in self.keys), None)
        values = [cell.keys[self._rival_key] for cell in self.cells] if self._rival_key else [""]
        self._rival = "random" if "random" in values else values[0]

    def _baseline(self, cell: Cell) -> Cell | None:
        wanted = cell.keys | {self._rival_key or "": self._rival}
        return next((other for other in self.cells if other.keys == wanted and other is not cell), None)

    def _lead(self, cell: Cell) -> Interval | None:
        baseline = self._baseline(cell)
        return cell.gain_over(baseline.speakers()) if baseline else None

    def _random_needs(self, cell: Cell) -> float | str | None:
        """The seconds with which `random` does as well, on straight lines between its points."""
        like = {key: value for key, value in cell.keys.items() if key != self.axis} | {"criterion": "random"}
        rivals = [other for other in self.cells if like.items() <= other.keys.items() and other.mean("seconds")]
        if cell.keys.get("criterion", "random") == "random" or not rivals:
            return None
        points = sorted((other.mean("seconds") or 0.0, other.accuracy) for other in rivals)
        for (low, worse), (high, better) in pairwise(points):
            if worse < cell.accuracy <= better and points[0][1] < cell.accuracy:
                return low + (high - low) * (cell.accuracy - worse) / (better - worse)
        return f"at most {points[0][0]:.0f}" if cell.accuracy <= points[0][1] else f"over {points[-1][0]:.0f}"

    def table(self, *, flat: bool = False) -> Table:
        """With `flat`, each interval takes three columns."""
        columns: dict[str, list[Any]] = {key: [cell.keys[key] for cell in self.cells] for key in self.keys}
        columns["runs"] = [len(cell.jobs) for cell in self.cells]
        if self._scored:
            means = {"sentences": "sentences", "speech s": "seconds", "before %": "accuracy_before"}
            columns |= {title: [cell.mean(name) for cell in self.cells] for title, name in means.items()}
            columns["accuracy %"] = [cell.accuracy for cell in self.cells]
            if self.cells[0].jobs[0]["unit"] == "word":
                columns["word error %"] = [100 - cell.accuracy for cell in self.cells]
            for title, interval in (("gain", lambda cell: cell.gain), (f"over {self._rival}", self._lead)):
                values = list(map(interval, self.cells))
                parts = {
                    f"{title} {end}".strip(): [v and v[i] for v in values] for i, end in enumerate(("", "low", "high"))
                }
                columns |= parts if flat else {title: values}
            columns["random needs s"] = list(map(self._random_needs, self.cells))
            columns["letter error %"] = [cell.mean("letter_error_rate") for cell in self.cells]
            columns["letters typed"] = [cell.mean("letters_typed") for cell in self.cells]
            if all("before" in cell.jobs[0] for cell in self.cells):
                columns["lose a point"] = [cell.losers for cell in self.cells]
            for name in _OF_LABELS:
                columns[name] = [cell.jobs[0].get("iterations", [{}])[-1].get(metric_name(name)) for cell in self.cells]
        else:
            columns |= {name: [cell.mean(name) for cell in self.cells] for name in _PLAIN}
        columns = {title: values for title, values in columns.items() if any(value is not None for value in values)}
        return Table(self.title, list(columns), list(zip(*columns.values())), _SPARE)

    def _name(self, cell: Cell) -> str:
        return (
            " ".join(f"{key}={value}".removeprefix("label=") for key, value in cell.keys.items() if key != self.axis)
            or "all"
        )

    def curves(
        self, value: Callable[[Cell], Value | None], x: str | None = None
    ) -> dict[str, list[tuple[float, Value]]]:
        """Against the swept budget, or against a figure of the jobs."""
        series = defaultdict(list)
        for cell in self.cells if self.axis and self._scored else ():
            place = cell.mean(x) if x else float(cell.keys[self.axis or ""])
            if place is not None and (figure := value(cell)) is not None:
                series[self._name(cell)].append((place, figure))
        return dict(series)

    def figures(self) -> Iterator[tuple[str, Figure]]:
        axis = "sentences" if self.axis == "size" else self.axis or ""
        order = list(dict.fromkeys(map(self._name, self.cells)))  # so that a series keeps its colour throughout
        unadapted = {cell.mean("accuracy_before") for cell in self.cells}
        level = unadapted.pop() if len(unadapted) == 1 else None
        if series := self.curves(lambda cell: cell.accuracy):
            yield "Accuracy against the budget", plots.curves(series, axis, "accuracy %", order, level, "unadapted")
        if self.axis != "seconds" and (series := self.curves(lambda cell: cell.accuracy, "seconds")):
            figure = plots.curves(series, "seconds", "accuracy %", order, level, "unadapted")
            yield "The same against seconds of speech", figure
        if series := self.curves(lambda cell: cell.accuracy, "letters_typed"):
            yield (
                "The same against letters typed",
                plots.curves(series, "letters", "accuracy %", order, level, "unadapted"),
            )
        if leads := self.curves(self._lead):
            yield f"Lead over {self._rival}", plots.curves(leads, axis, "points of accuracy", order, 0, self._rival)
        budgets = sorted({cell.keys.get(self.axis or "", "0") for cell in self.cells}, key=float)
        middle = [cell for cell in self.cells if cell.keys.get(self.axis or "", "0") == budgets[len(budgets) // 2]]
        pairs = {
            self._name(cell): [
                (accuracy, cell.speakers()[name][0]) for name, (accuracy, _) in baseline.speakers().items()
            ]
            for cell in middle
            if self._scored and (baseline := self._baseline(cell)) and self._lead(cell)
        }
        if pairs:
            at = f", at {self.axis}={budgets[len(budgets) // 2]}" * bool(self.axis)
            yield (
                f"Each speaker against {self._rival}{at}",
                plots.against(pairs, f"accuracy with {self._rival} %", "accuracy %", order),
            )
        if shares := self.cells[0].jobs[0].get("error_distributions"):
            yield (
                "Phone-error distributions of the first speakers",
                plots.bars(dict(list(shares.items())[:2]), "phone", "share of the errors"),
            )
        traces = {
            self._name(c): c.jobs[0]["divergence"]
            for c in sorted(self.cells, key=lambda c: c.mean("seconds") or 0)
            if "divergence" in c.jobs[0]
        }
        if traces:
            yield "Divergence as sentences are added", plots.curves(traces, "sentences", "divergence", order)
