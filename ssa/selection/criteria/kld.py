"""Bring the chosen set's units nearest to the error distribution (Murakami 2012, Eq. 3)."""

from ssa.kernels.greedy import DIVERGENCE
from ssa.selection.criteria import Criterion
from ssa.selection.greedy import lower_divergence

CRITERION = Criterion(lambda request: lower_divergence(DIVERGENCE, request), converges=True)
