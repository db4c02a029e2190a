"""Lattice-free MMI: gradient steps that raise the transcript's likelihood against that of any phone sequence."""

import copy
import random
from collections.abc import Sequence

import torch
from torch import Tensor

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.settings.training import Stage
from ssa.training import distributed
from ssa.training.data import TrainingData
from ssa.training.steps.sequences import Rivals
from ssa.training.steps.transforms import gaussians_of

_NEGLIGIBLE = 2e-3  # of a frame's gradient in one state; skipping these saves most of the backward pass
_STEP_FRAMES = 6000  # more or less, in each minibatch
_NUMERATOR_BEAM, _DENOMINATOR_BEAM = 400.0, 12.0  # the first in log-likelihood, the second after scaling


class _Standardized(torch.nn.Module):
    """Means in units of their deviations, so that one learning rate suits every dimension."""

    def __init__(self, deviations: Tensor) -> None:
        super().__init__()
        self.deviations = deviations

    def forward(self, standard: Tensor) -> Tensor:
        return standard * self.deviations

    def right_inverse(self, means: Tensor) -> Tensor:
        return means / self.deviations


def _minibatches(data: TrainingData, utterances: Sequence[Utterance], iteration: int) -> list[list[Utterance]]:
    shuffled = random.Random(data.seed * 1000 + iteration).sample(list(utterances), len(utterances))
    count = min(len(shuffled), 1 + sum(map(data.speech.frames, shuffled)) // _STEP_FRAMES)
    return [shuffled[first::count] for first in range(count)]


def mmi_step(
    data: TrainingData,
    model: Model,
    stage: Stage,
    iteration: int,
    utterances: Sequence[Utterance],
    moments: dict[str, Tensor],
) -> tuple[Model, float]:
    """One epoch of Adam, whose `moments` are updated in place. Returns the objective for each frame too."""
    emissions = copy.deepcopy(gaussians_of(model))
    aligner = data.aligner(model)
    deviations = emissions.variances.detach().mean(0).sqrt()
    torch.nn.utils.parametrize.register_parametrization(emissions, "means", _Standardized(deviations))
    named = dict(emissions.named_parameters())
    optimizer = torch.optim.Adam(named.values(), eps=1e-6)
    for name, value in moments.items():
        owner, _, kind = name.rpartition(".")
        optimizer.state[named[owner]][kind] = value.cpu() if kind == "step" else value
    scale = stage.acoustic_scale
    rivals = Rivals(model, scale, (scale * _NUMERATOR_BEAM, _DENOMINATOR_BEAM), stage.boost)
    batches = _minibatches(data, utterances, iteration)
    sums = torch.zeros(2, dtype=torch.float64, device=model.device)
    for step, group in enumerate(batches):
        for parameter in named.values():
            parameter.grad = torch.zeros_like(parameter)
        for batch in data.batches(model, group):
            table = scale * emissions(batch.features)
            found = rivals.against(table, batch.lengths, [aligner.graph(u).graph for u in batch.utterances])
            table.backward(found.gradient * (found.gradient.abs() > _NEGLIGIBLE))
            aligner.note_failures(batch, found.right.isfinite().tolist())
            lengths = torch.tensor(batch.lengths, device=model.device)
            sums += torch.stack([(found.right - found.anything)[found.aligned].sum(), lengths[found.aligned].sum()])
        for parameter in named.values():
            assert parameter.grad is not None
            parameter.grad = distributed.all_reduce(parameter.grad) / _STEP_FRAMES
        progress = (iteration - 1 + step / len(batches)) / stage.iterations
        optimizer.param_groups[0]["lr"] = stage.learning_rate * (1 - progress)
        optimizer.step()
        with torch.no_grad():
            emissions.get_parameter("log_variances").clamp_(min=(data.recipe.variance_floor * deviations**2).log())
    moments.update({f"{name}.{kind}": value for name, p in named.items() for kind, value in optimizer.state[p].items()})
    sums = distributed.all_reduce(sums)
    trained = model.emissions.replace(**{name: getattr(emissions, name) for name in emissions.learned})
    return model.replace(emissions=trained), float(sums[0] / sums[1])
