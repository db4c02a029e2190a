"""Training steps that reduce an encoder's frames: PCA with no labels, then LDA, then gradient descent."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.estimation.gradient_projection import GaussianClassifier, Projection
from ssa.estimation.projections import Scatter, lda, principal_axes
from ssa.features.front_end import FrontEnd
from ssa.features.reduction import Reduction, side_by_side
from ssa.kernels.types import Posteriors
from ssa.settings.training import Stage
from ssa.training import distributed
from ssa.training.data import OVERALL_MINUTES, STATE_MINUTES, TrainingData
from ssa.training.steps.descent import Descent
from ssa.transcript import cutting

_FIRST_DIM, _RIDGE = 64, 0.02
_SUMMED_AT_ONCE = 4000  # frames
RUN, _RUNS_A_STEP = 20, 32  # frames that are read together; how many such runs make a step
DROPOUT = 0.2  # the share of their inputs that the frames of a run lose
_TO_SIBLINGS, _TO_SIBLINGS_WITH_HIDDEN = 0.3, 0.1  # hidden units imply hours of speech, which need less smoothing
_FEWEST_STEPS = 200
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly
Labels = Mapping[str, np.ndarray]  # the tied state of each frame, by utterance id
NO_STATE = -1
Run = tuple[str, slice]


def as_posteriors(states: np.ndarray, device: torch.device) -> Posteriors:
    frames = np.flatnonzero(states != NO_STATE)
    fields = frames, states[frames], np.ones(len(frames), np.float32)
    return Posteriors(*(torch.from_numpy(field).to(device) for field in fields))


def _scatter(data: TrainingData, labels: Labels, classes: int, device: torch.device) -> Scatter:
    """Of the lowest layer, which is narrow enough for closed forms."""
    lowest = data.speech.settings.encoder_layers[:1]

    def of(names: list[str]) -> Scatter:
        frames = torch.cat([side_by_side(data.speech.encodings[name], lowest) for name in names]).to(device)
        return Scatter.of(frames, as_posteriors(np.concatenate([labels[name] for name in names]), device), classes)

    groups = cutting.runs_of(labels, lambda names, _: sum(len(labels[name]) for name in names) < _SUMMED_AT_ONCE)
    return Scatter.total(map(of, groups))


def _centred(data: TrainingData, matrix: Tensor, mean: Tensor) -> FrontEnd:
    return FrontEnd.reducing(data.speech.settings, Reduction(matrix, -matrix @ mean))


def aligned_states(data: TrainingData, model: Model, utterances: Sequence[Utterance]) -> Labels:
    """The same in every process."""
    found: dict[str, np.ndarray] = {}
    for batch in data.batches(model, utterances):
        posteriors = data.aligner(model).align(batch, model.emissions, model.transitions, viterbi=True).posteriors
        states = torch.full((len(batch.features),), -1).index_put(
            (posteriors.frames.cpu(),), posteriors.units.cpu().long()
        )
        found |= {u.id: part.numpy() for u, part in zip(batch.utterances, states.split(batch.lengths)) if part[0] >= 0}
    return dict(sorted(pair for part in distributed.all_gather(found) for pair in part.items()))


def principal_front_end(data: TrainingData, device: torch.device) -> FrontEnd:
    """What a flat start begins on."""
    one_class = {u.id: np.zeros(data.speech.frames(u), np.int64) for u in data.sample(OVERALL_MINUTES)}
    scatter = _scatter(data, one_class, 1, device)
    return _centred(data, principal_axes(scatter.covariance, _FIRST_DIM), scatter.mean)


def front_end_for(
    data: TrainingData, labels: Labels, states: int, device: torch.device, dim: int = _FIRST_DIM
) -> FrontEnd:
    """By LDA."""
    scatter = _scatter(data, labels, states, device)
    return _centred(data, lda(scatter, dim, _RIDGE), scatter.mean)


def discriminant_front_end(data: TrainingData, model: Model, dim: int) -> FrontEnd:
    labels = aligned_states(data, model, data.sample(STATE_MINUTES))
    return front_end_for(data, labels, model.tying.states, model.device, dim)


def _read(data: TrainingData, runs: Sequence[Run], device: torch.device) -> Tensor:
    """The frames of `runs`, end to end, with all their layers."""
    layers = data.speech.settings.encoder_layers
    return (
        torch.cat([side_by_side(data.speech.encodings[name], layers, frames) for name, frames in runs])
        .to(device)
        .float()
    )


def runs_of(labels: Labels) -> list[Run]:
    return [(name, slice(at, at + RUN)) for name, states in labels.items() for at in range(0, len(states), RUN)]


def input_moments(data: TrainingData, runs: Sequence[Run], device: torch.device) -> tuple[Tensor, Tensor]:
    """The spread and the mean of each of the encoder's values, in a sample of the runs."""
    spread, mean = torch.std_mean(_read(data, runs[:: 1 + len(runs) // 500], device), 0)
    return spread.clamp(min=1e-3), mean


def _step_count(frames: int, stage: Stage) -> int:
    """Ten passes over ten minutes, and fewer over more. Hidden units take longer to learn."""
    passes = max(10 * (frames / 30_000) ** -0.3, 2) * (1.5 if stage.hidden else 1)
    return max(math.ceil(passes * frames / (RUN * _RUNS_A_STEP)), _FEWEST_STEPS)


def _shuffled(runs: list[Run], shares: Tensor, steps: int, generator: torch.Generator) -> list[list[Run]]:
    """The runs of each step. Each run is in its share of the passes."""
    count, passes, credit = steps * _RUNS_A_STEP, list[Tensor](), torch.arange(len(runs)) * _GOLDEN % 1
    while sum(map(len, passes)) < count:
        order, credit = torch.randperm(len(runs), generator=generator), credit % 1 + shares
        passes.append(order[credit[order] >= 1])
    return [[runs[place] for place in step] for step in torch.cat(passes)[:count].view(steps, -1).tolist()]


def learned_front_end(data: TrainingData, model: Model, stage: Stage) -> FrontEnd:
    """A projection of all the layers, which weighs them by how well they tell the model's tied states apart."""
    labels, device = aligned_states(data, model, data.sample(stage.minutes)), model.device
    spread, mean = input_moments(data, runs := runs_of(labels), device)
    weights = {u.id: data.weights_of(u) for u in data.speech.utterances if u.id in labels}
    in_order = np.concatenate(list(labels.values())), np.concatenate([weights[name] for name in labels])
    counts = torch.from_numpy(np.bincount(*in_order, model.tying.states)).float()
    shares = torch.tensor([weights[name][frames].mean() for name, frames in runs])
    generator = torch.Generator().manual_seed(data.seed)
    roots = torch.from_numpy(model.tying.root_of_state)
    projection = Projection(len(mean), stage.dim, generator, stage.hidden).to(device)
    to_siblings = _TO_SIBLINGS_WITH_HIDDEN if stage.hidden else _TO_SIBLINGS
    classifier = GaussianClassifier(stage.dim, counts, roots, generator, to_siblings).to(device)

    steps = _shuffled(runs, shares, _step_count(int(counts.sum()), stage), generator)
    descent = Descent(torch.nn.ModuleList([projection, classifier]), classifier.means, len(steps))
    for step in steps:
        mask = (torch.rand(len(step), len(mean), generator=generator) > DROPOUT).to(device) / (1 - DROPOUT) / spread
        share = slice(distributed.rank(), None, distributed.world_size())
        states = [torch.from_numpy(labels[name][frames]) for name, frames in step[share]]
        within = [
            torch.from_numpy(weights[name][frames] / weights[name][frames].mean()) for name, frames in step[share]
        ]
        inputs = _read(data, step[share], device).sub_(mean)
        for run, scales in zip(inputs.split(list(map(len, states))), mask[share]):
            run.mul_(scales)
        with torch.enable_grad():
            loss = classifier(projection(inputs), torch.cat(states).to(device), torch.cat(within).to(device))
            descent.step(loss / (RUN * _RUNS_A_STEP))
    weight = projection.weight.detach() / spread
    reduction = Reduction(weight, projection.bias - weight @ mean, projection.mixing)
    return FrontEnd.reducing(data.speech.settings, reduction)
