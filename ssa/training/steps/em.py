"""One iteration of EM, with mixing up."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.emissions import Emissions
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.estimation.clustering import FRAMES_A_GAUSSIAN, allocate, mix_up
from ssa.estimation.codebooks import smoothed_densities
from ssa.estimation.densities import reestimated, update_transitions
from ssa.estimation.statistics import CodewordCounts, PathCounts, Report, Statistics, Sums
from ssa.features.speech import Batch
from ssa.kernels.types import Alignment, Posteriors
from ssa.settings.training import Stage
from ssa.training.data import TrainingData
from ssa.training.steps.sizes import gaussian_count

_GROWING = 0.75  # the share of a stage's iterations after which it has all its Gaussians


class Step(NamedTuple):
    model: Model
    log_likelihood: float  # a frame, when it was last aligned
    report: Report


def density_statistics(emissions: Emissions, features: Tensor, posteriors: Posteriors) -> Sums:
    if isinstance(emissions, DiscreteDensities):
        return CodewordCounts.of(emissions, features, posteriors)
    assert isinstance(emissions, GaussianMixtures)
    return Statistics.of(emissions, features, posteriors)


def _sizes(data: TrainingData, stage: Stage, iteration: int, emissions: GaussianMixtures, frames: Tensor) -> Tensor:
    """How many Gaussians each state should have after this iteration. They grow by a constant factor."""
    steps_left = max(1, round(_GROWING * stage.iterations) - iteration + 1)
    goal = stage.mixtures * emissions.states if stage.mixtures else gaussian_count(data, stage)
    total = len(emissions.means) * (goal / len(emissions.means)) ** (1 / steps_left)
    if stage.mixtures:
        return (frames / FRAMES_A_GAUSSIAN).long().clamp(1, max(1, round(total / emissions.states + 0.25)))
    return allocate(frames, round(total))


def em_step(data: TrainingData, model: Model, stage: Stage, iteration: int, utterances: Sequence[Utterance]) -> Step:
    def collect(batch: Batch, alignment: Alignment) -> tuple[Sums, Sums]:
        counts = PathCounts.of(alignment, model.tying.states)
        return counts, density_statistics(model.emissions, batch.features, alignment.posteriors)

    if stage.realigns(iteration):
        data.alignments = []
    reused = data.alignments if stage.realign > 1 else None
    counts, stats = data.sum(model, utterances, collect, viterbi=stage.algorithm == "viterbi", alignments=reused)
    if not counts.frames.sum():
        data.aligner(model).report_failures()
        raise InputError("No utterance fits its transcript. Mend the problems listed; `ssa check` finds them all.")
    emissions: Emissions
    if isinstance(model.emissions, GaussianMixtures):
        floor, tied = data.recipe.variance_floor, model.ties_variances
        emissions, report = reestimated(model.emissions, stats, floor, tied=tied, smoothing=stage.smoothing)
        if iteration <= min(round(_GROWING * stage.iterations), stage.iterations - 1):
            generator = torch.Generator().manual_seed(data.seed * 1000 + iteration)
            sizes = _sizes(data, stage, iteration, emissions, counts.frames)
            emissions = mix_up(emissions, stats.occupancy, sizes, generator)
    else:
        assert isinstance(model.emissions, DiscreteDensities)
        emissions, report = smoothed_densities(model.emissions, stats, model.tying, stage.smoothing)
    updated = model.replace(emissions=emissions, transitions=update_transitions(model.transitions, counts))
    return Step(updated, float(counts.log_likelihood / counts.frames.sum()), report)


def with_first_pass(data: TrainingData, model: Model, stage: Stage) -> Model:
    """Add densities for untransformed features, fitted to the alignments of the transformed ones."""
    first_pass, floor = model.emissions, data.recipe.variance_floor
    assert isinstance(first_pass, GaussianMixtures)

    def collect(batch: Batch, alignment: Alignment) -> tuple[Sums]:
        return (density_statistics(first_pass, data.features(batch, model.front_end), alignment.posteriors),)

    data.alignments = []
    for _ in range(3):
        (stats,) = data.sum(model, data.speech.utterances, collect, alignments=data.alignments)
        first_pass = reestimated(first_pass, stats, floor, tied=model.ties_variances, smoothing=stage.smoothing)[0]
    return model.replace(first_pass=first_pass)
