"""Simulations of `ssa select` over several seeds, and their intervals."""

from typing import Any

from benchmarks.bench import Bench
from ssa.reports.sweeps import Cell
from ssa.scoring.bootstrap import Interval, over_seeds

SEEDS = (0, 1, 2)


def simulated(bench: Bench, name: str, *keys: str, seeds: tuple[int, ...] = SEEDS) -> Cell:
    return Cell({}, [bench.command(f"{name}-{seed}", "select", *keys, f"seed={seed}") for seed in seeds])


def lead(ours: Cell, other: Cell, figure: str = "error_rate") -> Interval:
    """In points of error: over speakers where there are enough, and else over seeds."""
    if (interval := ours.gain_over(other.speakers())) and interval.low is not None:
        return interval
    pairs: list[tuple[Any, Any]] = list(zip(ours.jobs, other.jobs, strict=True))
    return over_seeds([theirs[figure] - own[figure] for own, theirs in pairs])
