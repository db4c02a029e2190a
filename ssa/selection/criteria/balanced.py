"""Make the chosen set's units as even as they can be: the greatest entropy."""

from ssa.kernels.greedy import ENTROPY
from ssa.selection.criteria import Criterion
from ssa.selection.greedy import choose_greedily, common_unit_terms

CRITERION = Criterion(lambda request: choose_greedily(ENTROPY, request, *common_unit_terms(request)), uses_errors=False)
