"""Training discrete densities."""

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.model import Model
from ssa.estimation.codebooks import smoothed_densities, stream_metrics, train_codebooks
from ssa.estimation.statistics import CodewordCounts, Sums
from ssa.features.speech import Batch
from ssa.kernels.types import Alignment
from ssa.settings.training import Stage
from ssa.training.data import TrainingData

_CODEBOOK_MINUTES = 15.0


def as_discrete(data: TrainingData, model: Model, stage: Stage) -> Model:
    """Make codebooks, and count their words along the alignments of `model`."""
    features = data.batch(data.sample(_CODEBOOK_MINUTES), model.front_end).features
    metrics = stream_metrics(model.front_end, features)
    logits = features.new_zeros(len(metrics), stage.codewords, model.tying.states)
    codebooks = train_codebooks(features, metrics, stage.codewords)
    emissions = DiscreteDensities(
        metrics=metrics, codebooks=codebooks, logits=logits, exponents=features.new_ones(len(metrics))
    )

    def collect(batch: Batch, alignment: Alignment) -> tuple[Sums]:
        return (CodewordCounts.of(emissions, batch.features, alignment.posteriors),)

    (stats,) = data.sum(model, data.speech.utterances, collect)
    return model.replace(emissions=smoothed_densities(emissions, stats, model.tying, stage.smoothing)[0])
