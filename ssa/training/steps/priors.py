"""Learning from the training speakers how a new speaker is likely to differ."""

import random

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.corpus.utterances import by_speaker
from ssa.estimation.basis import expected_statistics, learn_basis
from ssa.estimation.cmllr import gradients_at_identity
from ssa.estimation.mllr import AffineStatistics
from ssa.estimation.regression_tree import RegressionTree
from ssa.estimation.statistics import Statistics
from ssa.estimation.structural import Regression
from ssa.settings.adaptation import PriorSettings
from ssa.training import distributed
from ssa.training.data import SPEAKER_MINUTES, TrainingData

_FEWEST_SPEAKERS, _TREE_SPEAKERS, _MOST_SPEAKERS = 5, 30, 100
_STRETCH = 1000  # frames for which the basis sees one gradient
_TRUST = 0.5


def _tree_evidence(regression: Regression, emissions: GaussianMixtures, stats: Statistics) -> list[Tensor]:
    return list(vars(regression.to_learn_from(regression.evidence(emissions, stats, _TRUST))).values())


@torch.no_grad()
def with_priors(data: TrainingData, model: Model) -> Model:
    """With too few speakers to learn from, adaptation falls back on default priors."""
    emissions = model.emissions
    everyone = list(by_speaker(data.speech.utterances).values())
    if not isinstance(emissions, GaussianMixtures) or len(everyone) < _FEWEST_SPEAKERS:
        return model
    speakers = random.Random(data.seed).sample(everyone, min(len(everyone), _MOST_SPEAKERS))
    classes = RegressionTree.grow(emissions, model.is_speech, PriorSettings().classes)
    regression = Regression.of(emissions, classes, model.is_speech)
    found: dict[int, tuple[Tensor, ...]] = {}
    for number in range(distributed.rank(), len(speakers), distributed.world_size()):
        batch = data.batch(data.sample(SPEAKER_MINUTES, speakers[number]), model.front_end)
        posteriors = data.aligner(model).align(batch, emissions, model.transitions, viterbi=True).posteriors
        speech = posteriors.where(model.is_speech[posteriors.units])
        if len(speech.frames):
            stats = Statistics.of(emissions, batch.features, posteriors)
            plain = data.features(batch, model.front_end)
            slopes = gradients_at_identity(emissions, batch.features, speech, plain, _STRETCH)
            tree = _tree_evidence(regression, emissions, stats) if number < _TREE_SPEAKERS else []
            found[number] = tuple(part.cpu() for part in (emissions.by_state(stats.occupancy), *slopes, *tree))
    merged = {
        number: parts for process_found in distributed.all_gather(found) for number, parts in process_found.items()
    }
    rows = [[part.to(model.device) for part in merged[number]] for number in sorted(merged)]
    if len(rows) < _FEWEST_SPEAKERS:
        return model
    shares = torch.stack([row[0] for row in rows]).sum(0)
    gradients, frames = (torch.cat([row[i] for row in rows]) for i in (1, 2))
    priors = {
        "basis": learn_basis(gradients, frames, expected_statistics(emissions, shares * model.is_speech)),
        "tree": regression.learn([AffineStatistics(*row[3:]) for row in rows if row[3:]]),
    }
    return model.replace(priors={name: value.cpu() for name, value in priors.items()})
