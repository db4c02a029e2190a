"""Chance: what every other criterion has to beat."""

import numpy as np

from ssa.selection.criteria import Criterion, Request
from ssa.selection.pool import Choice


def choose(request: Request) -> Choice:
    seconds = request.pool.seconds
    return Choice(request.budget.take(np.random.default_rng(request.seed).permutation(len(seconds)), seconds))


CRITERION = Criterion(choose, uses_errors=False, reads="nothing")
