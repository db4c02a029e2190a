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
from ssa.training.steps.frame_runs import RUN, Runs, dropout_masks, shuffled
from ssa.transcript import cutting

_FIRST_DIM, _RIDGE = 64, 0.02
_SUMMED_AT_ONCE = 4000  # frames
_RUNS_A_STEP = 32
_TO_SIBLINGS, _TO_SIBLINGS_WITH_HIDDEN = 0.3, 0.1  # hidden units imply hours of speech, which need less smoothing
_FEWEST_STEPS = 200
Labels = Mapping[str, np.ndarray]  # the tied state of each frame, by utterance id
NO_STATE = -1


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


def runs_of(data: TrainingData, labels: Labels, device: torch.device) -> Runs:
    return Runs(data.speech, {name: len(states) for name, states in labels.items()}, device)


def _step_count(frames: int, stage: Stage) -> int:
    """Ten passes over ten minutes, and fewer over more. Hidden units take longer to learn."""
    passes = max(10 * (frames / 30_000) ** -0.3, 2) * (1.5 if stage.hidden else 1)
    return max(math.ceil(passes * frames / (RUN * _RUNS_A_STEP)), _FEWEST_STEPS)


def learned_front_end(data: TrainingData, model: Model, stage: Stage) -> FrontEnd:
    """A projection of all the layers, which weighs them by how well they tell the model's tied states apart."""
    labels, device = aligned_states(data, model, data.sample(stage.minutes)), model.device
    spread, mean = (runs := runs_of(data, labels, device)).moments()
    states, weights = runs.of(labels), runs.of({u.id: data.weights_of(u) for u in data.speech.utterances})
    counts, shares = (
        torch.bincount(states.flatten(), weights.flatten(), model.tying.states),
        weights.sum(1) / runs.sizes,
    )
    generator = torch.Generator().manual_seed(data.seed)
    roots = torch.from_numpy(model.tying.root_of_state)
    projection = Projection(len(mean), stage.dim, generator, stage.hidden).to(device)
    to_siblings = _TO_SIBLINGS_WITH_HIDDEN if stage.hidden else _TO_SIBLINGS
    classifier = GaussianClassifier(stage.dim, counts, roots, generator, to_siblings).to(device)

    steps = _step_count(int(counts.sum()), stage)
    descent = Descent(torch.nn.ModuleList([projection, classifier]), classifier.means, steps)
    masks, own = dropout_masks(len(mean), generator, device), slice(distributed.rank(), None, distributed.world_size())
    drawn = shuffled(shares, steps * _RUNS_A_STEP, generator).view(steps, -1)
    masked_by = torch.randint(len(masks), drawn.shape, generator=generator).to(device)
    for step, numbers in zip(drawn[:, own], masked_by[:, own]):
        inputs = runs.frames(step).sub_(mean).mul_((masks[numbers] / spread)[:, None]).flatten(0, 1)
        targets = (values.flatten().to(device) for values in (states[step], weights[step] / shares[step, None]))
        with torch.enable_grad():
            descent.step(classifier(projection(inputs), *targets) / (RUN * _RUNS_A_STEP))
    weight = projection.weight.detach() / spread
    reduction = Reduction(weight, projection.bias - weight @ mean, projection.mixing)
    return FrontEnd.reducing(data.speech.settings, reduction)
