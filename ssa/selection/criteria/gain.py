"""The most expected gain for each second: errors removed as each unit's mean becomes better known."""

import numpy as np

from ssa.kernels.greedy import GAIN
from ssa.selection.criteria import Criterion, Request
from ssa.selection.error_distribution import UnitCounts
from ssa.selection.greedy import choose_greedily
from ssa.selection.pool import Choice, Pool

_GAIN_PRIOR = 2.0  # occurrences of a triphone that say as much about a speaker as all the model knows
_GAIN_SMOOTHING = 20.0  # occurrences' worth of belief that a unit has the overall error rate


def gain_terms(pool: Pool, unit_counts: UnitCounts) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's weight, and its count with the prior's.

    After c occurrences a unit's mean is known to within a variance of 1 / (c + tau). The weight is the
    unit's expected errors in speech like the model's training text, from an error rate smoothed toward the overall one.
    """
    errors = unit_counts.errors
    usual = pool.counts.sum(0, dtype=float) if unit_counts.usual is None else unit_counts.usual
    overall = (errors.counts.sum() + 1) / (errors.spoken.sum() + 1)
    rates = (errors.counts + _GAIN_SMOOTHING * overall) / (errors.spoken + _GAIN_SMOOTHING)
    return rates * usual / max(usual.sum(), 1), unit_counts.recorded + _GAIN_PRIOR


def choose(request: Request) -> Choice:
    return choose_greedily(GAIN, request, request.pool.counts, *gain_terms(request.pool, request.unit_counts))


CRITERION = Criterion(choose, unit="triphone", uses_ordinary_counts=True)
