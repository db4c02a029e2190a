"""The recipes in `conf/recipe/`, for callers of the library."""

from pathlib import Path

import yaml

from ssa.errors import InputError
from ssa.files import conf_folder
from ssa.settings.training import Recipe, Stage


def read_recipe(name: str | Path) -> Recipe:
    """A recipe that comes with ssa, by name, or one in a YAML file."""
    built_in = {path.stem: path for path in sorted((conf_folder() / "recipe").glob("*.yaml"))}
    path = built_in.get(str(name), Path(name))
    if not path.is_file():
        raise InputError(f"There is no recipe {name}. Choose from {', '.join(built_in)}, or give a YAML file.")
    try:
        fields = yaml.safe_load(path.read_bytes())
        return Recipe(**fields | {"stages": [Stage(**stage) for stage in fields["stages"]]})
    except (yaml.YAMLError, TypeError, KeyError) as error:
        raise InputError(f"{path} is not a recipe ({error}). See docs/training.md.") from error
