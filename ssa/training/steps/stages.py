"""The steps of a recipe: each stage rebuilds the model, and then iterates."""

import logging
import time
from collections.abc import Sequence

from torch import Tensor

from ssa import events
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.settings.training import Stage
from ssa.training.data import TrainingData
from ssa.training.steps.em import em_step
from ssa.training.steps.mmi import mmi_step
from ssa.training.steps.transforms import update_speaker_transforms, with_mllt

log = logging.getLogger(__name__)


def steps_of(stages: Sequence[Stage]) -> list[tuple[Stage, int]]:
    """Iteration 0 is the rebuilding."""
    return [(stage, iteration) for stage in stages for iteration in range(stage.iterations + 1)]


def _report(step: int, stage: Stage, iteration: int, figures: dict[str, float]) -> None:
    events.record(step, {f"train/{name}": value for name, value in figures.items()})
    figures.pop("floored", None)  # beside the others it would read as a failure
    shown = ", ".join(f"{name.replace('_', ' ')} {value:.5g}" for name, value in figures.items())
    log.log(logging.INFO if iteration == stage.iterations else logging.DEBUG, "%s %d: %s", stage.name, iteration, shown)


def iterated(
    data: TrainingData, model: Model, step: int, stage: Stage, iteration: int, optimizer: dict[str, Tensor]
) -> Model:
    figures, began = {}, time.perf_counter()
    if iteration in stage.mllt:
        model, report = with_mllt(data, model)
        figures["mllt_gain"] = report.gain
    if iteration in stage.cmllr:
        figures["cmllr_gain"] = update_speaker_transforms(data, model).gain
    utterances = data.sample(stage.minutes, shortest=stage.shortest)
    if stage.algorithm == "mmi":
        utterances = [u for u in utterances if u.id not in data.weights] or utterances  # it would learn their errors
        model, figures["mmi_objective"] = mmi_step(data, model, stage, iteration, utterances, optimizer)
    else:
        model, log_likelihood, report = em_step(data, model, stage, iteration, utterances)
        figures |= {"log_likelihood": log_likelihood} if stage.realigns(iteration) else {}
        figures["floored"] = report.floored
    figures["states"] = model.tying.states
    if isinstance(model.emissions, GaussianMixtures):
        figures["gaussians"] = len(model.emissions.means)
    figures["times_real_time"] = data.speech.only(utterances).seconds / (time.perf_counter() - began)
    _report(step, stage, iteration, figures)
    return model
