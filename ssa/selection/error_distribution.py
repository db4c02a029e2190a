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
    rows, total, trace = pool.counts[sentences][:, units], counts.sum(), []
    value = float(np.sum(wanted * np.log(np.where(wanted > 0, wanted, 1) * total / counts)))
    for first, end in zip(rows.indptr, rows.indptr[1:]):
        present, more = rows.indices[first:end], rows.data[first:end].astype(float)
        value += float(np.log1p(more.sum() / total) - wanted[present] @ np.log1p(more / counts[present]))
        counts[present] += more
        total += more.sum()
        trace.append(value)
    return trace
