"""Training discrete densities."""

import torch

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.model import Model
from ssa.estimation.codebooks import neighbourhoods, stream_metrics, train_codebooks
from ssa.estimation.densities import update_discrete
from ssa.estimation.statistics import CodewordCounts, Report, Sums
from ssa.features.speech import Batch
from ssa.kernels.types import Alignment
from ssa.settings.training import Stage
from ssa.training.material import Material

_CODEBOOK_MINUTES = 15.0


def smoothed_update(model: Model, stats: CodewordCounts, smoothing: float) -> tuple[DiscreteDensities, Report]:
    """Pull each density toward a blend of its own blurred counts and its phone's."""
    emissions = model.emissions
    assert isinstance(emissions, DiscreteDensities)
    phones = torch.from_numpy(model.tying.phone_of_state).to(model.device)
    blurred = neighbourhoods(emissions.codebooks, emissions.metrics).mT @ (stats.counts + 1e-6)
    pooled = torch.zeros_like(blurred).index_add(2, phones, blurred)[..., phones]
    prior = 0.8 * blurred / blurred.sum(1, keepdim=True) + 0.2 * pooled / pooled.sum(1, keepdim=True)
    return update_discrete(emissions, stats, prior, smoothing)


def as_discrete(material: Material, model: Model, stage: Stage) -> Model:
    """Make codebooks, and count their words along the alignments of `model`."""
    features = material.speech.batch(material.sample(_CODEBOOK_MINUTES), model.front_end).features
    metrics = stream_metrics(model.front_end, features)
    logits = features.new_zeros(len(metrics), stage.codewords, model.tying.states)
    emissions = DiscreteDensities(metrics=metrics, codebooks=train_codebooks(features, metrics, stage.codewords), logits=logits)

    def collect(batch: Batch, alignment: Alignment) -> tuple[Sums]:
        return (CodewordCounts.of(emissions, batch.features, alignment.posteriors),)

    (stats,) = material.sum(model, material.speech.utterances, collect)
    return model.replace(emissions=smoothed_update(model.replace(emissions=emissions), stats, stage.smoothing)[0])
