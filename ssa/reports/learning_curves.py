"""Learning curves: the errors of simulated projects against the work that they cost, with intervals over seeds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np
import scipy
from matplotlib.figure import Figure

from ssa.reports import plots
from ssa.reports.sweeps import Metrics, Sweep
from ssa.reports.tables import Table
from ssa.scoring.bootstrap import Interval, over_seeds
from ssa.selection.forecast import error_after

UNITS = ("letter", "word")
COSTS = {"letters_typed": "letters typed", "seconds": "seconds heard"}
_RIVAL = "random"
_BEYOND = 1.2  # times the letters of its last point, up to which the rival's curve is drawn on
Keys = tuple[tuple[str, str], ...]  # those that set a curve apart, with their values
Point = dict[str, Metrics]  # the figures after one amount of work, by seed


def _mean(point: Point, name: str) -> float:
    return fmean(figures[name] for figures in point.values())


def _points(jobs: Sequence[Metrics]) -> list[Point]:
    """From the least work to the most. Runs with different budgets may begin with the same rounds."""
    places = defaultdict[tuple[object, ...], Point](dict)
    for job in jobs:
        keys = job["overrides"]
        for number, figures in enumerate(job["rounds"]):
            places[number, *map(keys.get, ("seconds", "size", "rounds"))][keys.get("seed", "0")] = figures
    distinct = {_mean(point, "letters_typed"): point for point in places.values()}
    return [distinct[letters] for letters in sorted(distinct)]


def _on_curve(xs: Sequence[float], ys: Sequence[float], x: float) -> float | None:
    """Errors fall about as a power of the letters, so the curve is drawn straight between logarithms."""
    known, places = np.unique(xs, return_index=True)
    if len(known) < 2 or min(*xs, *ys, x) <= 0 or not known[0] / _BEYOND <= x <= known[-1] * _BEYOND:
        return None
    return float(np.exp(scipy.interpolate.make_interp_spline(np.log(known), np.log(ys)[places], k=1)(np.log(x))))


def _error_at(letters: Sequence[float], errors: Sequence[float], wanted: float) -> float | None:
    """A curve of one point gets the usual slope."""
    if len(letters) == 1 and letters[0] / _BEYOND < wanted < letters[0] * _BEYOND:
        return error_after(errors[0], letters[0], wanted - letters[0]).mean
    return _on_curve(letters, errors, wanted)


class LearningCurves:
    """Of a sweep of `select` in which models were trained round by round."""

    def __init__(self, sweep: Sweep) -> None:
        jobs = defaultdict[Keys, list[Metrics]](list)
        for cell in sweep.cells:
            kept = {key: value for key, value in cell.keys.items() if key not in ("seconds", "size")}
            jobs[tuple(kept.items())] += cell.jobs
        self._series = {keys: _points(own) for keys, own in jobs.items()}

    @staticmethod
    def fits(jobs: Sequence[Metrics]) -> bool:
        return all("rounds" in job for job in jobs)

    @staticmethod
    def _name(keys: Keys) -> str:
        return " ".join(value if key in ("label", "criterion") else f"{key}={value}" for key, value in keys) or "all"

    def _rival(self, keys: Keys) -> list[Point]:
        wanted = tuple((key, _RIVAL if key in ("label", "criterion") else value) for key, value in keys)
        return self._series.get(wanted, []) if wanted != keys else []

    @staticmethod
    def _lead(point: Point, rival: Sequence[Point], rate: str) -> Interval | None:
        """Over the rival with the same seed, when that has typed as many letters."""
        leads = []
        for seed, figures in point.items():
            curve = [other[seed] for other in rival if seed in other]
            letters, errors = ([own[name] for own in curve] for name in ("letters_in_all", rate))
            if (error := _error_at(letters, errors, figures["letters_in_all"])) is None:
                return None
            leads.append(error - figures[rate])
        return over_seeds(leads)

    @staticmethod
    def _needed(point: Point, rival: Sequence[Point], rate: str) -> float | str | None:
        """How many times the letters the rival types to do as well."""
        if len(rival) < 2:
            return None
        letters = [_mean(other, "letters_in_all") for other in rival]
        errors = np.minimum.accumulate([_mean(other, rate) for other in rival]).tolist()
        typed = _mean(point, "letters_typed")
        before, needed = _mean(point, "letters_in_all") - typed, _on_curve(errors, letters, _mean(point, rate))
        if needed is None or needed > _BEYOND * letters[-1]:
            return f"over {(letters[-1] - before) / typed:.2f}" if _mean(point, rate) < errors[-1] else None
        return (needed - before) / typed

    def table(self) -> Table:
        header, rows = ["run", *COSTS.values()], list[list[object]]()
        for unit in UNITS:
            header += [f"{unit} error %", f"{unit}s: lead at equal letters", f"{unit}s: {_RIVAL} types so many times"]
        for keys, points in self._series.items():
            for point in points:
                rival = self._rival(keys) if _mean(point, "letters_typed") else []
                rows.append([self._name(keys), *(round(_mean(point, cost)) for cost in COSTS)])
                for rate in (f"{unit}_error_rate" for unit in UNITS):
                    rows[-1] += [_mean(point, rate), self._lead(point, rival, rate), self._needed(point, rival, rate)]
        return Table("Learning curves, with 95% intervals over seeds", header, rows)

    def forecasts(self) -> str:
        """How often the next round's letter error was as foretold; empty if it never was foretold."""
        rounds = [own for points in self._series.values() for p in points for own in p.values() if "forecast" in own]
        held = sum(own["forecast_low"] <= own["letter_error_rate"] <= own["forecast_high"] for own in rounds)
        return f"The letter error was within its forecast in {held} of {len(rounds)} rounds." * bool(rounds)

    def curves(self, unit: str, cost: str) -> dict[str, list[tuple[float, Interval]]]:
        def error(point: Point) -> Interval:
            return over_seeds([figures[f"{unit}_error_rate"] for figures in point.values()])

        return {self._name(keys): [(_mean(p, cost), error(p)) for p in points] for keys, points in self._series.items()}

    def figures(self) -> Iterator[tuple[str, Figure]]:
        for unit in UNITS:
            for cost, words in COSTS.items():
                figure = plots.curves(self.curves(unit, cost), words, f"{unit} error %")
                yield f"{unit.capitalize()} error against {words}", figure
