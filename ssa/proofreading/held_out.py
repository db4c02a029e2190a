"""Densities that have seen all the speech but one passage.

A model has learned the mistakes of the transcripts that it was trained on. Its means are averages, so a passage's
statistics can be taken out of them again:

    mean = (trained * old mean + new speech's sum - passage's sum) / (trained + new speech's frames - passage's frames)

The model does not store how many frames each Gaussian was `trained` on, so that is estimated from the speech at hand.
"""

from collections.abc import Sequence

import numpy as np
import torch

from ssa.acoustic.emissions import Emissions
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.estimation.statistics import Statistics
from ssa.proofreading.passages import Passage
from ssa.training.steps.reductions import as_posteriors

_SMOOTHING = 10.0  # frames' worth of belief in the old mean, whatever is taken out


def _statistics(emissions: GaussianMixtures, passage: Passage) -> Statistics:
    posteriors = as_posteriors(passage.states.astype(np.int64), passage.features.device)
    stats = Statistics.of(emissions, passage.features, posteriors)
    return Statistics(stats.occupancy, stats.first)


class HeldOut:
    def __init__(self, model: Model, passages: Sequence[Passage], are_seen: Sequence[bool]) -> None:
        """`are_seen` says of each passage whether the model was trained on it."""
        self._emissions = emissions = model.unadapted
        if not isinstance(emissions, GaussianMixtures):
            return
        means = emissions.means.detach().double()
        sums = [Statistics(means.new_zeros(len(means)), torch.zeros_like(means))] * 2
        for passage, is_seen in zip(passages, are_seen):
            sums[is_seen] += _statistics(emissions, passage)
        new, seen = sums
        shares = (new.occupancy + seen.occupancy + 1) / (new.occupancy + seen.occupancy + 1).sum()
        other_frames = 3600 * model.provenance["hours"] / model.features.frame_shift - float(seen.occupancy.sum())
        trained = seen.occupancy + max(other_frames, 0) * shares + _SMOOTHING
        self._all = Statistics(trained, trained[:, None] * means) + new

    def without(self, passage: Passage) -> Emissions:
        """Discrete densities stay as they are."""
        if not isinstance(self._emissions, GaussianMixtures):
            return self._emissions
        rest = self._all + _statistics(self._emissions, passage).scaled(-1)
        return self._emissions.replace(means=rest.first / rest.occupancy[:, None])
