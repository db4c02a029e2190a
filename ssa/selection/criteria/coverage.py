"""The most gain for the effort, from units that are common in the archive and thin in the transcripts so far."""

import math

import numpy as np

from ssa.kernels.greedy import GAIN, greedy
from ssa.selection.criteria import Criterion, Request
from ssa.selection.pool import Choice

_HALF_KNOWN = 1 / 3  # occurrences in transcripts after which half of a unit's worth is gained


def choose(request: Request) -> Choice:
    """Maximise the sum of w c / (h + c) over the units, each of worth w and transcribed c times. It is submodular."""
    (counts, seconds), units, budget = request.pool, request.unit_counts, request.budget
    assert units.usual is not None
    most = min(budget.size, int(np.sort(seconds).cumsum().searchsorted(budget.seconds, "right")))
    effort = seconds if request.effort is None else request.effort
    order, _ = greedy(GAIN, counts, effort, units.usual, _HALF_KNOWN + units.recorded, most, math.inf, most)
    return Choice(budget.take([*order, *np.setdiff1d(np.arange(len(seconds)), order)], seconds))


CRITERION = Criterion(choose, uses_errors=False, reads="lattices")
