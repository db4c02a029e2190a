"""What a model would gain from the transcript of each phrase, in the units that `criterion=coverage` counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ssa.selection.criteria import Request, choose, criterion_of
from ssa.selection.error_distribution import UnitCounts
from ssa.selection.passing_over import Repeats, overlapped
from ssa.selection.phrases import Phrase, costs_of
from ssa.selection.pool import Budget, Pool
from ssa.settings.selection import SelectionSettings

_START_UP = 3.0  # letters' worth of effort to begin a stretch
_SPARE = 2  # times the budget is ranked, so that there are others to take the place of repeats


class Coverage(NamedTuple):
    """The units are n-grams of letters, or of sounds where there is no model yet."""

    phrases: Sequence[Phrase]
    counts: scipy.sparse.csr_array  # (phrases, units), as expected
    transcribed: np.ndarray  # (units,) in the transcripts so far
    letters: np.ndarray  # (phrases,) to type, as expected
    doubts: np.ndarray  # (phrases,) in proportion to the rate of errors that each is expected to have
    repeats: Repeats
    is_strange: np.ndarray | bool = False  # (phrases,)

    def _terms(self) -> tuple[Pool, UnitCounts]:
        """A unit is worth the errors that are expected in it, in all the archive."""
        errors = np.where(self.is_strange, 0, self.doubts) @ self.counts
        used = np.flatnonzero(errors)
        pool = Pool(self.counts[:, used], costs_of(self.phrases))
        return pool, UnitCounts.without_errors(self.transcribed[used], errors[used])

    def choose(self, settings: SelectionSettings, seed: int = 0) -> list[int]:
        """Places among the phrases, the most valuable first. Those that are passed over come last."""
        if not self.phrases:
            return []
        (pool, counts), budget = self._terms(), Budget.of(settings)
        if settings.criterion != "coverage":
            return choose(pool, counts, budget, settings, seed).sentences
        clear = np.flatnonzero(~(overlapped(self.phrases) | self.is_strange))
        request = Request(
            pool.only(clear), counts, budget.times(_SPARE), settings, seed, self.letters[clear] + _START_UP
        )
        ranked = clear[criterion_of(settings).choose(request).sentences].tolist()
        order = dict.fromkeys([*self.repeats.without(ranked), *ranked, *range(len(self.phrases))])
        return budget.take(order, pool.seconds)
