"""The recipes in `conf/recipe/`, for callers of the library."""

from pathlib import Path

import yaml

from ssa.errors import InputError
from ssa.files import conf_file
from ssa.settings.training import Recipe, Stage
from ssa.text.reading import read_text


def read_recipe(name: str | Path) -> Recipe:
    """A recipe that comes with ssa, by name, or one in a YAML file."""
    path = conf_file("recipe", name)
    try:
        fields = yaml.safe_load(read_text(path))
        return Recipe(**fields | {"stages": [Stage(**stage) for stage in fields["stages"]]})
    except (yaml.YAMLError, TypeError, KeyError) as error:
        raise InputError(f"{path} is not a recipe ({error}). See docs/training.md.") from error
