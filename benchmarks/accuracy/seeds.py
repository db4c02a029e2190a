"""Simulations of `ssa select` over several seeds, and their intervals."""

from statistics import fmean
from typing import Any

from scipy import stats

from benchmarks.bench import Bench
from ssa.reports.sweeps import Cell
from ssa.scoring.bootstrap import Interval

SEEDS = (0, 1, 2)


def simulated(bench: Bench, name: str, *keys: str, seeds: tuple[int, ...] = SEEDS) -> Cell:
    return Cell({}, [bench.command(f"{name}-{seed}", "select", *keys, f"seed={seed}") for seed in seeds])


def over_seeds(values: list[float]) -> Interval:
    """Student's 95% interval, for a corpus with too few speakers for any other."""
    half = float(stats.t.ppf(0.975, len(values) - 1) * stats.sem(values))
    return Interval(fmean(values), fmean(values) - half, fmean(values) + half)


def lead(ours: Cell, other: Cell, figure: str = "error_rate") -> Interval:
    """In points of error: over speakers where there are enough, and else over seeds."""
    if (interval := ours.gain_over(other.speakers())) and interval.low is not None:
        return interval
    pairs: list[tuple[Any, Any]] = list(zip(ours.jobs, other.jobs, strict=True))
    return over_seeds([theirs[figure] - own[figure] for own, theirs in pairs])
