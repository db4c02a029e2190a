"""What a frame scores when nothing is known of what was said: the level against which a text's fit is measured.

Scoring every Gaussian of a model would cost many times the alignment itself. So the Gaussians of each phone's
HMM state are pooled into one, and all those make a single mixture.
"""

import math

import numpy as np
import scipy
import torch
from torch import Tensor

from ssa.acoustic.emissions import Emissions
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS, SILENT
from ssa.kernels.cpu import gaps
from ssa.kernels.cpu.scoring import Gaussians, on_host, table_of
from ssa.kernels.types import Mixtures, Scores


def _pooled(emissions: GaussianMixtures, root_of_state: np.ndarray) -> Mixtures:
    """Gaussians that read different views of the features are kept apart."""
    mixtures, owners = emissions.mixtures, emissions.owners.cpu()
    views, weights = mixtures.views.cpu(), emissions.log_weights.cpu().double().exp()
    view_count = int(views.max()) + 1
    keys, groups = (torch.from_numpy(root_of_state)[owners] * view_count + views).unique(return_inverse=True)
    totals = weights.new_zeros(len(keys)).index_add(0, groups, weights)

    def average(values: Tensor) -> Tensor:
        sums = weights.new_zeros(len(keys), values.shape[1]).index_add(0, groups, weights[:, None] * values)
        return sums / totals[:, None]

    old_means = mixtures.means.cpu().double()
    means = average(old_means)
    variances = average(emissions.variances.cpu() + (old_means - means[groups]) ** 2)
    jacobians = average((mixtures.log_weights - emissions.log_weights).cpu()[:, None])[:, 0]
    log_weights = jacobians - math.log(len(keys))
    return Mixtures(
        torch.tensor([0, len(keys)]), means.float(), variances.float(), log_weights.float(), keys % view_count
    )


class Densities:
    """A model's densities as the search with gaps takes them. That search runs on the CPU."""

    @torch.no_grad()
    def __init__(self, model: Model, emissions: Emissions) -> None:
        self._emissions = emissions
        phones = model.tying.phone_of_state
        kinds = np.select([phones == SILENT, phones < FILLERS], [gaps.SILENCE, gaps.ANY_SOUND], gaps.SPOKEN)
        transitions = model.transitions().cpu().double().numpy()
        transitions[kinds == gaps.ANY_SOUND, 0] = (
            0  # as in a gap, which would otherwise take a long placeholder's place
        )
        nothing = model.front_end.projection.new_zeros(1, model.front_end.dim)
        gaussians = Gaussians.of(emissions.scores(nothing))
        self.states = gaps.States(gaussians, transitions, kinds.astype(np.int8), np.flatnonzero(phones == SILENT))
        self._pooled = None
        if isinstance(emissions, GaussianMixtures):
            self._pooled = Gaussians.of(Scores(nothing, _pooled(emissions, model.tying.root_of_state)))

    @torch.no_grad()
    def frames(self, features: Tensor, dead: np.ndarray) -> gaps.Frames:
        if self._pooled is None:
            table = on_host(self._emissions(features))
            return gaps.Frames(
                table, (scipy.special.logsumexp(table, 1) - math.log(table.shape[1])).astype(np.float32), dead
            )
        values = on_host(self._emissions.view(features))
        return gaps.Frames(values, table_of(self._pooled, values).ravel(), dead)
