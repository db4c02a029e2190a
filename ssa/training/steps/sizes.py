"""Model sizes that follow the amount of speech, counted in phones: slow speech has more frames, but no more variety."""

from ssa.settings.training import Stage
from ssa.training.data import TrainingData


def state_count(data: TrainingData, stage: Stage) -> int:
    usual = 4 * data.phones**0.5 if data.speech.settings.encoder else 0.2 * data.phones**0.76
    return stage.states or round(stage.scale * (data.recipe.states or usual))


def gaussian_count(data: TrainingData, stage: Stage) -> int:
    usual = 13 * data.phones**0.6
    return stage.gaussians or max(1, round(stage.scale * (data.recipe.gaussians or usual)))
