"""Reading the recipes in `conf/recipe/`, checking them, and fitting them to an encoder."""

from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import yaml

from ssa.errors import InputError
from ssa.settings.features import FeatureSettings
from ssa.settings.training import NETWORKS, Recipe, Stage
from ssa.storage.files import conf_file
from ssa.text.reading import read_text


def read_recipe(name: str | Path) -> Recipe:
    """A recipe that comes with ssa, by name, or one in a YAML file."""
    path = conf_file("recipe", name)
    try:
        fields = yaml.safe_load(read_text(path))
        return Recipe(**fields | {"stages": [Stage(**stage) for stage in fields["stages"]]})
    except (yaml.YAMLError, TypeError, KeyError) as error:
        raise InputError(f"{path} is not a recipe ({error}). See docs/training.md.") from error


def _check(recipe: Recipe) -> None:
    if not recipe.stages:
        raise InputError("The recipe has no stages. Give it some; see docs/training.md.")
    if recipe.states and not any(stage.tying != "keep" and not stage.states for stage in recipe.stages):
        raise InputError("recipe.states= has no effect on this recipe's stages. Leave it out, or use recipe=tri.")
    growing = [stage for stage in recipe.stages if stage.algorithm != "mmi" and stage.emissions != "discrete"]
    if recipe.gaussians and all(stage.mixtures or stage.gaussians for stage in growing):
        last = recipe.stages.index(growing[-1]) if growing else 0
        raise InputError(
            f"recipe.gaussians= has no effect where the stages set their own sizes. Use recipe.stages.{last}.mixtures=."
        )


def _learns_projection(recipe: Recipe) -> bool:
    return any(stage.projection in ("learned", *NETWORKS) for stage in recipe.stages)


def _on_encoder(recipe: Recipe) -> Recipe:
    """A recipe for cepstra starts as `encoder` does, and learns whatever projections it has."""
    if recipe.prototype or any(stage.emissions == "discrete" for stage in recipe.stages):
        raise InputError(
            "Discrete densities and recipe.prototype= work on cepstra. Leave out encoder=, or choose another recipe."
        )
    if _learns_projection(recipe):
        return recipe
    usual = read_recipe("encoder")
    start = list(takewhile(lambda stage: stage.tying == "keep", usual.stages))
    later = [
        stage if stage.projection == "keep" else replace(stage, projection="learned", dim=start[-1].dim)
        for stage in recipe.stages[1:]
    ]
    halved = (recipe.phone_states + 1) // 2  # since frames are twice as far apart
    return replace(recipe, stages=start + later, phone_states=halved, beam=max(recipe.beam, usual.beam))


def recipe_for(features: FeatureSettings, recipe: Recipe | str | None) -> Recipe:
    """What is run when `recipe` is asked for on these features."""
    if not isinstance(recipe, Recipe):
        recipe = read_recipe(recipe or ("encoder" if features.encoder else "mono"))
    _check(recipe)
    if _learns_projection(recipe) and not features.encoder:
        raise InputError(
            "This recipe learns a projection of an encoder's frames. Add encoder=whisper-base, or choose another."
        )
    return _on_encoder(recipe) if features.encoder else recipe
