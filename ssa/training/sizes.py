"""Model sizes that follow the amount of speech."""

from ssa.settings.training import Stage
from ssa.training.material import Material


def state_count(material: Material, stage: Stage) -> int:
    usual = 1000 * (material.speech.seconds / 3600) ** 0.45
    return stage.states or round(stage.scale * (material.recipe.states or usual))


def gaussian_count(material: Material, stage: Stage) -> int:
    usual = 6000 * (material.speech.seconds / 3600) ** 0.75
    return stage.gaussians or max(1, round(stage.scale * (material.recipe.gaussians or usual)))
