"""The recordings that best cover the sounds of a sample, in the sample's own proportions."""

from ssa.selection.criteria import Criterion
from ssa.selection.greedy import cover

CRITERION = Criterion(cover, uses_errors=False, reads="sound")
