"""Taking the best next sentence, again and again."""

import numpy as np
import scipy.sparse

from ssa.kernels.greedy import GAIN, greedy
from ssa.selection.criteria import Request
from ssa.selection.error_distribution import common_units, error_distribution
from ssa.selection.pool import Choice


def choose_greedily(
    objective: int, request: Request, rows: scipy.sparse.csr_array, weights: np.ndarray, counts: np.ndarray
) -> Choice:
    """By one of the kernel's objectives; then whatever else fits the budget."""
    pool, budget = request.pool, request.budget
    order, _ = greedy(objective, rows, pool.seconds, weights, counts, *budget, budget.size)
    return Choice([*order.tolist(), *_fillers(request, order)])


def _fillers(request: Request, order: np.ndarray) -> list[int]:
    seconds = request.pool.seconds
    left = request.budget.after(seconds[order])
    return left.take(np.setdiff1d(np.arange(len(seconds)), order), seconds) if left.size else []


def common_unit_terms(request: Request) -> tuple[scipy.sparse.csr_array, np.ndarray, np.ndarray]:
    """Over the common units: each sentence's counts, the error distribution, and the counts of the chosen set."""
    units, seen = common_units(request.pool, request.settings.rare), request.unit_counts
    return (
        request.pool.counts[:, units],
        error_distribution(seen.errors, units),
        seen.chosen[units] + request.settings.kld_floor,
    )


def lower_divergence(objective: int, request: Request) -> Choice:
    """Until the divergence stops falling; and, with `fill`, on until the budget is spent."""
    pool, budget, settings = request.pool, request.budget, request.settings
    rows, weights, counts = common_unit_terms(request)
    # An empty T has no divergence that could fall, so its first sentence is always taken.
    first = 0 if request.unit_counts.chosen[common_units(pool, settings.rare)].any() else 1
    order, costs = greedy(
        objective, rows, pool.seconds, weights, counts, *budget, budget.size if settings.fill else first
    )
    rest = _fillers(request, order)
    if not settings.fill:
        return Choice(order.tolist(), len(order) if rest else None)
    rising = np.flatnonzero(costs[first:] >= 0) + first
    return Choice([*order.tolist(), *rest], int(rising[0]) if len(rising) else None)


def cover(request: Request) -> Choice:
    """Maximise the sum of w c / (w + c) over the units, of which w are wanted and c are had. It is submodular."""
    wanted, had = request.unit_counts.usual, request.unit_counts.recorded
    assert wanted is not None
    return choose_greedily(GAIN, request, request.pool.counts, wanted**2, wanted + had)
