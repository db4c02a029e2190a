"""Model sizes that follow the amount of speech, counted in phones: slow speech has more frames, but no more variety."""

from ssa.settings.training import Stage
from ssa.training.material import Material


def state_count(material: Material, stage: Stage) -> int:
    usual = 0.2 * material.phones**0.76
    return stage.states or round(stage.scale * (material.recipe.states or usual))


def gaussian_count(material: Material, stage: Stage) -> int:
    usual = 13 * material.phones**0.6
    return stage.gaussians or max(1, round(stage.scale * (material.recipe.gaussians or usual)))
