"""Intervals for error rates and for paired differences."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ssa.scoring.counts import Score

_FEWEST_SPEAKERS = 5  # with fewer, the bootstrap shows a certainty that is not there
_MOST_RUNS = 200  # of utterances, which stand in for speakers where those are too few


class Interval(NamedTuple):
    mean: float
    low: float | None = None
    high: float | None = None

    def __str__(self) -> str:
        return f"{self.mean:+.2f}" + ("" if self.low is None else f" [{self.low:+.2f}, {self.high:+.2f}]")


def paired_interval(differences: Sequence[float], weights: Sequence[float]) -> Interval:
    """The weighted mean of one difference a speaker, and with enough speakers its 95% bootstrap interval."""
    values, sizes = np.asarray(differences, float), np.asarray(weights, float)
    mean = float((values * sizes).sum() / max(sizes.sum(), 1e-12))
    if len(values) < _FEWEST_SPEAKERS:
        return Interval(mean)
    draws = np.random.default_rng(0).integers(len(values), size=(10_000, len(values)))
    means = (values * sizes)[draws].sum(1) / sizes[draws].sum(1).clip(min=1e-12)
    return Interval(mean, *np.percentile(means, [2.5, 97.5]).tolist())


def over_seeds(values: Sequence[float]) -> Interval:
    """The mean, with Student's 95% interval if there are several."""
    mean = float(np.mean(values))
    if len(values) < 2:
        return Interval(mean)
    half = float(scipy.stats.t.ppf(0.975, len(values) - 1) * scipy.stats.sem(values))
    return Interval(mean, mean - half, mean + half)


def resampled_groups(speakers: Mapping[str, str]) -> dict[str, str]:
    """By utterance, what the bootstrap draws: its speaker if there are enough, and otherwise a run of utterances."""
    if len(set(speakers.values())) >= _FEWEST_SPEAKERS:
        return dict(speakers)
    return {name: str(place * _MOST_RUNS // len(speakers)) for place, name in enumerate(speakers)}


def error_interval(score: Score) -> Interval:
    """The error rate of a score whose speakers are `resampled_groups`."""
    groups = score.by_speaker.values()
    return paired_interval([group.error_rate for group in groups], [max(group.tokens, 1e-9) for group in groups])
