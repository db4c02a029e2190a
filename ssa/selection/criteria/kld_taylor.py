"""As `kld`, by the first-order estimate of what a sentence changes (Murakami 2012)."""

from ssa.kernels.greedy import TAYLOR
from ssa.selection.criteria import Criterion
from ssa.selection.greedy import lower_divergence

CRITERION = Criterion(lambda request: lower_divergence(TAYLOR, request), converges=True)
