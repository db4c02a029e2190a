"""The most expected errors for each second, where those that are like the chosen ones count for less."""

from ssa.selection.criteria import Criterion
from ssa.selection.greedy import cover

CRITERION = Criterion(cover, reads="drafts")
