"""The longest sentences first."""

import numpy as np

from ssa.selection.criteria import Criterion, Request
from ssa.selection.pool import Choice


def choose(request: Request) -> Choice:
    seconds = request.pool.seconds
    return Choice(request.budget.take(np.argsort(-seconds, kind="stable"), seconds))


CRITERION = Criterion(choose, uses_errors=False)
