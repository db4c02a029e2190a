"""The candidates, what may be spent on them, and what was chosen."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ssa.settings.selection import SelectionSettings

_USUAL_SIZE = 10


class Pool(NamedTuple):
    counts: scipy.sparse.csr_array  # (sentences, units)
    seconds: np.ndarray  # (sentences,)

    def only(self, sentences: np.ndarray) -> "Pool":
        return Pool(self.counts[sentences], self.seconds[sentences])


class Budget(NamedTuple):
    size: int
    seconds: float

    @classmethod
    def of(cls, settings: SelectionSettings) -> "Budget":
        if settings.seconds is not None:
            return cls(np.iinfo(np.int32).max, settings.seconds)
        return cls(_USUAL_SIZE if settings.size is None else settings.size, math.inf)

    def after(self, seconds: np.ndarray) -> "Budget":
        return Budget(self.size - len(seconds), self.seconds - float(seconds.sum()))

    def times(self, factor: int) -> "Budget":
        return Budget(factor * self.size, factor * self.seconds)

    def take(self, order: Iterable[int], seconds: np.ndarray) -> list[int]:
        """Sentences in this order, passing over those that no longer fit."""
        taken, left = list[int](), self.seconds
        for sentence in order:
            if len(taken) == self.size:
                break
            if seconds[sentence] <= left:
                taken.append(int(sentence))
                left -= seconds[sentence]
        return taken


class Choice(NamedTuple):
    sentences: list[int]  # in the order chosen
    converged: int | None = None  # after how many the divergence stopped falling, if it did
