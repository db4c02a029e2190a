"""Intervals for paired differences."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Interval(NamedTuple):
    mean: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.mean:+.2f} [{self.low:+.2f}, {self.high:+.2f}]"


def paired_interval(differences: Sequence[float], weights: Sequence[float]) -> Interval:
    """The weighted mean of one difference a speaker, and its 95% bootstrap interval over speakers."""
    values, sizes = np.asarray(differences, float), np.asarray(weights, float)
    draws = np.random.default_rng(0).integers(len(values), size=(10_000, len(values)))
    means = (values * sizes)[draws].sum(1) / sizes[draws].sum(1).clip(min=1e-12)
    low, high = np.percentile(means, [2.5, 97.5])
    return Interval(float((values * sizes).sum() / max(sizes.sum(), 1e-12)), float(low), float(high))
