"""Where a model errs, and how far a set of sentences is from being distributed like those errors."""

from typing import NamedTuple

import numpy as np

from ssa.selection.pool import Pool
from ssa.selection.units import Errors
from ssa.settings.selection import SelectionSettings

_RARE = 0.15  # of the average count


class UnitCounts(NamedTuple):
    errors: Errors
    chosen: np.ndarray  # (units,) in the set T that the papers' selection goes on from
    recorded: np.ndarray  # (units,) in all the speech that there is already
    usual: np.ndarray | None = None  # (units,) in ordinary speech; by default as in the pool

    @classmethod
    def without_errors(cls, recorded: np.ndarray, usual: np.ndarray) -> "UnitCounts":
        return cls(Errors(*[np.zeros_like(usual)] * 4), recorded, recorded, usual)


def common_units(pool: Pool, rare: float | None) -> np.ndarray:
    """The set U: units that the pool holds often enough."""
    totals = pool.counts.sum(0, dtype=float)
    least = _RARE * totals.sum() / max(np.count_nonzero(totals), 1) if rare is None else rare
    return np.flatnonzero((totals > 0) & (totals >= least))


def error_distribution(errors: Errors, units: np.ndarray) -> np.ndarray:
    """P of Murakami 2012, Eq. 1. With no errors at all, every unit is as needy as the next."""
    counts = errors.counts[units]
    return counts / counts.sum() if counts.any() else np.full(len(units), 1 / max(len(units), 1))


def divergences(pool: Pool, unit_counts: UnitCounts, sentences: list[int], settings: SelectionSettings) -> list[float]:
    """D(P || Q_T), Eq. 3, as each sentence joins T."""
    units = common_units(pool, settings.rare)
    wanted = error_distribution(unit_counts.errors, units)
    counts = unit_counts.chosen[units] + settings.kld_floor
    rows, total = pool.counts[sentences][:, units].tocsc(), counts.sum()
    value = float(np.sum(wanted * np.log(np.where(wanted > 0, wanted, 1) * total / counts)))
    more, sizes = rows.data.astype(float), np.diff(rows.indptr)
    running = np.append(0, more.cumsum())
    before = np.repeat(counts, sizes) + (running[:-1] - np.repeat(running[rows.indptr[:-1]], sizes))
    gains = np.bincount(rows.indices, np.repeat(wanted, sizes) * np.log1p(more / before), len(sentences))
    lengths = np.bincount(rows.indices, more, len(sentences))
    return list((value + np.log1p(lengths.cumsum() / total) - gains.cumsum()).tolist())
