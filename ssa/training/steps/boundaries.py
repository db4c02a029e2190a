"""Training the cepstral monophones that refine an encoder model's boundaries, from that model's alignments."""

import numpy as np
import torch
from torch import Tensor

from ssa.acoustic.boundary_model import STATES, BoundaryModel
from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.acoustic.model import Model
from ssa.acoustic.transitions import Transitions
from ssa.estimation.clustering import FRAMES_A_GAUSSIAN, mix_up
from ssa.estimation.densities import reestimated, update_transitions
from ssa.estimation.statistics import PathCounts, Statistics
from ssa.kernels.types import Posteriors
from ssa.search.alignment.boundaries import PhoneRun, align_runs, in_batches, phone_runs
from ssa.training import distributed
from ssa.training.data import TrainingData

_MINUTES = 30.0
_MIXTURES = (1, 1, 2, 2, 4, 4)  # in each iteration


def _features(batch: list[PhoneRun]) -> Tensor:
    return torch.cat([run.features for run in batch])


def _in_even_parts(batch: list[PhoneRun]) -> Posteriors:
    """Each phone's frames, shared evenly among its states."""
    states = [
        STATES * phone + np.arange(frames) * STATES // max(frames, 1)
        for run in batch
        for phone, frames in zip(run.phones, np.diff(run.boundaries))
    ]
    units = torch.from_numpy(np.concatenate(states)).to(batch[0].features.device)
    return Posteriors(torch.arange(len(units), device=units.device), units, torch.ones_like(units, dtype=torch.float32))


def _first_model(batches: list[list[PhoneRun]], states: int, floor_share: float) -> BoundaryModel:
    sample = _features(batches[0])
    flat = DiagonalMixtures.single(sample.mean(0).repeat(states, 1), sample.var(0).clamp(min=1e-6).repeat(states, 1))
    stats = Statistics.total(Statistics.of(flat, _features(batch), _in_even_parts(batch)) for batch in batches)
    emissions = reestimated(flat, stats, floor_share, smoothing=0)[0]
    return BoundaryModel(emissions, Transitions(sample.new_zeros(states)))


def _em_step(model: BoundaryModel, batches: list[list[PhoneRun]], mixtures: int, data: TrainingData) -> BoundaryModel:
    found = [align_runs(model, batch) for batch in batches]
    counts = PathCounts.total(PathCounts.of(alignment, model.emissions.states) for alignment in found)
    stats = Statistics.total(Statistics.of(model.emissions, _features(b), a.posteriors) for b, a in zip(batches, found))
    emissions = reestimated(model.emissions, stats, data.recipe.variance_floor)[0]
    sizes = (counts.frames / (5 * FRAMES_A_GAUSSIAN)).long().clamp(1, mixtures)
    emissions = mix_up(emissions, stats.occupancy, sizes, torch.Generator().manual_seed(data.seed))
    return BoundaryModel(emissions, update_transitions(model.transitions, counts))


def with_boundary_model(data: TrainingData, model: Model) -> Model:
    utterances = data.sample(_MINUTES)
    timed = {p.utterance.id: p.timed_phones(model) for _, paths in data.paths(model, utterances) for p in paths}
    timed = {name: phones for part in distributed.all_gather(timed) for name, phones in part.items()}
    if not (batches := list(in_batches(phone_runs(model, data.speech.only(utterances).without_encoder(), timed)))):
        return model
    boundary_model = _first_model(batches, STATES * len(model.tying.phones.names), data.recipe.variance_floor)
    for mixtures in _MIXTURES:
        boundary_model = _em_step(boundary_model, batches, mixtures, data)
    return model.replace(edges=boundary_model)
