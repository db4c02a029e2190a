"""Learning silence from the quiet frames, before the first stage.

Left to itself, a flat start shares a long pause among the phones beside it, and never learns better.
"""

import numpy as np
import torch

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.acoustic.phones import SILENT
from ssa.estimation.clustering import mix_up
from ssa.estimation.densities import reestimated
from ssa.estimation.statistics import Statistics
from ssa.features.quiet_frames import quiet_frames
from ssa.features.speech import Batch
from ssa.kernels import backend_for
from ssa.kernels.types import Scores
from ssa.training.data import TrainingData

_MINUTES = 8.0
_PENALTY = 5.0  # in log-likelihood, for silence on a loud frame or a phone on a quiet one
_MIXTURES = (2, 4, 4, 4)  # of silence, after each pass: room noise, echo and digital silence are unlike one another


@torch.no_grad()
def _guided_statistics(data: TrainingData, model: Model, batch: Batch, quiet: np.ndarray) -> Statistics:
    assert isinstance(model.emissions, GaussianMixtures)
    at_odds = torch.from_numpy(quiet[:, None] != (model.tying.phone_of_state == SILENT)).to(model.device)
    table = model.emissions(batch.features) - _PENALTY * at_odds
    graphs = [data.aligner(model).graph(utterance).graph for utterance in batch.utterances]
    found = backend_for(table).align(
        Scores(table), batch.lengths, graphs, model.transitions(), viterbi=False, beam=4 * data.recipe.beam
    )
    return Statistics.of(model.emissions, batch.features, found.posteriors)


def with_silence_learned(data: TrainingData, model: Model) -> Model:
    """A few passes of Baum-Welch in which energy has a say. Each process makes them all, as they are cheap."""
    batch = data.batch(data.sample(_MINUTES, shortest=True), model.front_end)
    quiet = np.concatenate([quiet_frames(data.speech, utterance) for utterance in batch.utterances])
    is_silence = torch.from_numpy(model.tying.phone_of_state == SILENT).to(model.device)
    for mixtures in _MIXTURES:
        assert isinstance(model.emissions, GaussianMixtures)
        if not (stats := _guided_statistics(data, model, batch, quiet)).occupancy.sum():
            break  # no transcript fits its audio, and the first stage will say why
        emissions = reestimated(model.emissions, stats, data.recipe.variance_floor, tied=model.ties_variances)[0]
        generator = torch.Generator().manual_seed(data.seed)
        model = model.replace(emissions=mix_up(emissions, stats.occupancy, is_silence * mixtures, generator))
    return model
