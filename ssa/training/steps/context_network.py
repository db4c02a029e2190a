"""Learning an encoder's features with a context network, first frame by frame and then over whole utterances."""

import logging
import random
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ssa import events
from ssa.acoustic.discrimination import Discrimination
from ssa.acoustic.model import Model
from ssa.acoustic.search_weights import temperature_of
from ssa.errors import InputError
from ssa.estimation.gradient_projection import GaussianClassifier
from ssa.features.context import ContextNetwork
from ssa.features.encoders.low_rank import AdaptedTop
from ssa.features.front_end import FrontEnd
from ssa.features.reduction import Reduction
from ssa.features.speech import Speech
from ssa.settings.training import Recipe, Stage
from ssa.training import distributed
from ssa.training.data import TrainingData
from ssa.training.steps.context_batches import STEP_FRAMES, Example, Masker, in_steps
from ssa.training.steps.descent import Descent
from ssa.training.steps.reductions import Labels, aligned_states, runs_of
from ssa.training.steps.sequences import Rivals

_FRAMES_ALONE = 0.4  # the share of the steps before MMI joins in
_FRAME_WEIGHT = 0.5  # of the frames' loss from then on, which keeps each state's features near its mean
_BEAMS = 60.0, 9.0
log = logging.getLogger(__name__)


class Size(NamedTuple):
    units: int
    blocks: int
    dropout: float
    to_siblings: float


# From so many minutes of speech on.
_SIZES = {7: Size(192, 2, 0.25, 0.3), 30: Size(256, 3, 0.15, 0.1), 150: Size(384, 4, 0.15, 0.1)}
_WORTH_IT = 50  # minutes, from which a network gains enough for the time that it takes on a CPU


class _Learner(nn.Module):
    def __init__(
        self,
        data: TrainingData,
        model: Model,
        examples: Sequence[Example],
        size: Size,
        dim: int,
        top: AdaptedTop | None,
    ) -> None:
        super().__init__()
        generator = torch.Generator().manual_seed(data.seed)
        labels = {example.utterance.id: example.states for example in examples}
        self._spread, self._mean = runs_of(data, labels, model.device).moments()
        self._data, self._model, self._rivals = data, model, Rivals(model, 1.0, _BEAMS)
        self._masker = Masker(data.speech, self._mean, self._spread, data.seed + distributed.rank(), top)
        self._dropout = partial(self._masker.dropout, share=size.dropout)
        weights = np.concatenate([self._weights(example) for example in examples])
        counts = np.bincount(np.concatenate(list(labels.values())), weights, model.tying.states)
        roots, width = torch.from_numpy(model.tying.root_of_state), len(self._mean)
        self.weight = nn.Parameter(0.6 * width**-0.5 * torch.randn(size.units, width, generator=generator))
        self.bias = nn.Parameter(torch.zeros(size.units))
        self.context = ContextNetwork.random(size.units, size.blocks, dim, generator)
        self.classifier = GaussianClassifier(dim, torch.from_numpy(counts).float(), roots, generator, size.to_siblings)

    def _weights(self, example: Example) -> np.ndarray:
        return self._data.weights_of(example.utterance)[example.frames]

    def _sequence_loss(self, points: Tensor, examples: Sequence[Example]) -> Tensor:
        """It has the gradient of MMI, but none where the words were only recognised: it would learn their errors."""
        table, aligner = self.classifier.scores(points), self._data.aligner(self._model)
        lengths = [len(example.states) for example in examples]
        gradient = self._rivals.against(table, lengths, [aligner.graph(e.utterance).graph for e in examples]).gradient
        is_written = np.repeat([example.utterance.id not in self._data.weights for example in examples], lengths)
        return (table * gradient * torch.from_numpy(is_written).to(table.device)[:, None]).sum()

    def forward(self, examples: Sequence[Example], *, with_sequences: bool) -> Tensor:
        frames, rows = self._masker.read(examples, self.context.gap)
        present = frames.new_zeros(len(frames), 1).index_fill_(0, rows, 1.0)
        units = self._dropout(nn.functional.linear(frames, self.weight, self.bias))
        points = self.context(units, present, self._dropout).index_select(0, rows)
        states, weights = (
            torch.from_numpy(np.concatenate(list(map(field, examples)))).to(points.device)
            for field in (lambda example: example.states, self._weights)
        )
        loss = self.classifier(points, states, weights)
        return _FRAME_WEIGHT * loss + self._sequence_loss(points, examples) if with_sequences else loss

    def learned(self, temperature: float, adapters: Sequence[Tensor]) -> tuple[FrontEnd, Discrimination]:
        """The variance makes the scores as sharp as the old model's, so that its search weights still hold."""
        weight, means = self.weight.detach() / self._spread, self.classifier.means.detach()
        changes = nn.utils.parameters_to_vector(adapters) if adapters else None
        reduction = Reduction(weight, self.bias - weight @ self._mean, context=self.context, adapters=changes)
        return FrontEnd.reducing(self._data.speech.settings, reduction), Discrimination(
            means, means.new_full((), 1 / temperature)
        )


def _examples(data: TrainingData, model: Model, labels: Labels, draw: random.Random) -> list[Example]:
    is_speech = model.is_speech.cpu().numpy()
    return [Example.trimmed(u, labels[u.id], is_speech, draw) for u in data.speech.utterances if u.id in labels]


def _passes(minutes: float) -> int:
    return max(round(16 * (minutes / 10) ** -0.3), 2)


def with_capacity(recipe: Recipe, speech: Speech, minutes: float, device: torch.device) -> Recipe:
    """`projection: auto` becomes adapters on a GPU, or else a network for many `minutes`, or else is left out."""
    *earlier, last = recipe.stages

    def takes_adapters() -> bool:
        return bool(speech.extractor and speech.extractor.takes_adapters)

    if last.projection == "adapters" and not takes_adapters():
        raise InputError("Adapters need encoder=w2v-bert-2.0, with two of its layers or more. Choose another recipe.")
    if last.projection != "auto":
        return recipe
    if device.type == "cuda" and minutes >= min(_SIZES) and takes_adapters():
        return replace(recipe, stages=[*earlier, replace(last, projection="adapters")])
    return replace(recipe, stages=earlier + [replace(last, projection="network")] * (minutes >= _WORTH_IT))


def _top(data: TrainingData, model: Model) -> AdaptedTop:
    assert data.speech.extractor
    top = data.speech.extractor.new_top(model.device)
    top.start_learning(torch.Generator().manual_seed(data.seed))
    return top


def learned_network(data: TrainingData, model: Model, stage: Stage) -> tuple[FrontEnd, Discrimination] | None:
    """New features, and the Gaussians that were learned along with them. None on a few minutes of speech."""
    utterances, draw = data.sample(stage.minutes), random.Random(data.seed)
    minutes = data.weighted_minutes(utterances)
    if not (sizes := [size for least, size in _SIZES.items() if minutes >= least]):
        events.caution("recipe", f"{minutes:.1f} minutes of speech are too few for a network, so the model has none.")
        return None
    size, top = sizes[-1], _top(data, model) if stage.projection == "adapters" else None
    passes = -(-_passes(data.speech.only(utterances).seconds / 60) // (2 if top else 1))
    log.info("Learning a network of %d blocks of %d units, in %d passes.", size.blocks, size.units, passes)
    examples = _examples(data, model, aligned_states(data, model, utterances), draw)
    steps = in_steps([example for _ in range(passes) for example in draw.sample(examples, len(examples))])
    learner, adapters = (
        _Learner(data, model, examples, size, stage.dim, top).to(model.device),
        top.changes if top else [],
    )
    descent = Descent(learner, learner.classifier.means, len(steps), adapters)
    for number, step in enumerate(events.track(steps, "Learning features")):
        own = step[distributed.rank() :: distributed.world_size()]
        with torch.enable_grad():
            loss = learner(own, with_sequences=number >= _FRAMES_ALONE * len(steps)) / STEP_FRAMES if own else None
            descent.step(loss)
    return learner.learned(temperature_of(model.search_weights), adapters)
