"""From a Python call's keyword arguments to the settings that a command gets from its keys."""

import types
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import yaml

from ssa.errors import InputError
from ssa.settings.commands import INPUT_KEYS, LIST_KEYS
from ssa.settings.keys import Settings, did_you_mean
from ssa.settings.training import Stage
from ssa.storage.files import conf_file
from ssa.training.recipes import read_recipe

Kind = TypeVar("Kind", bound=Settings)


class Given(str):
    """An object in the place of a path. Settings and messages take it for its name."""

    value: Any

    def __new__(cls, value: object) -> "Given":
        given = super().__new__(cls, getattr(value, "path", None) or f"(the given {type(value).__name__})")
        given.value = value
        return given


def given(name: object) -> Any:
    """The object that stands behind a key's value, if any does."""
    return name.value if isinstance(name, Given) else None


def _named(key: str, value: Any) -> Any:
    if key in LIST_KEYS and isinstance(value, list | tuple):
        return [_named(key, part) for part in value]
    if isinstance(value, Path):
        return str(value.expanduser())
    return value if isinstance(value, str | int | float | None) else Given(value)


def _group(key: str, value: Any) -> Any:
    """A group of keys may be given as its settings, as a dict, or by the name of a file in `conf/`."""
    if key in ("recipe", "features") and isinstance(value, str | Path):
        value = read_recipe(value) if key == "recipe" else yaml.safe_load(conf_file(key, value).read_bytes())
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else deepcopy(value)


def _nested(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys, such as `recipe.stages.1.iterations`, come last and change what the others gave."""
    nested = {key: _named(key, v) if key in INPUT_KEYS else _group(key, v) for key, v in keys.items() if "." not in key}
    for dotted in (key for key in keys if "." in key):
        place: Any = nested
        *groups, last = dotted.split(".")
        try:
            for name in groups:
                place = place[int(name)] if isinstance(place, list) else place.setdefault(name, {})
            place[last] = keys[dotted]
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(f"There is no key {dotted}. See the keys in docs/training.md.") from None
    return nested


def _checked(key: str, value: Any, hint: Any) -> Any:
    if isinstance(hint, type) and issubclass(hint, Settings):
        return _built(hint, value, f"{key}.")
    if hint == list[Stage]:
        return [_built(Stage, _group(key, stage), f"{key}.") for stage in value]
    allowed = hint.__args__ if isinstance(hint, types.UnionType) else (getattr(hint, "__origin__", hint),)
    if str in allowed and not isinstance(value, str | bool | None):
        return "+".join(value) if isinstance(value, list | tuple) else str(value)
    if hint is not Any and not isinstance(value, (*allowed, *[int] * (float in allowed))):
        raise InputError(f"{key}={value!r} is of the wrong kind. Give a {allowed[0].__name__}.")
    return value


def _built(kind: type[Kind], keys: Any, prefix: str = "") -> Kind:
    if not isinstance(keys, Mapping):
        raise InputError(f"{prefix[:-1]}={keys!r} is no group of keys. Give a dict, or a {kind.__name__}.")
    hints, known = get_type_hints(kind), [entry.name for entry in fields(kind)]
    for key in (key for key in keys if key not in known):
        raise InputError(f"There is no key {prefix}{key}. {did_you_mean(key, known) or 'See docs/python.md.'}")
    return kind(**{key: _checked(prefix + key, value, hints[key]) for key, value in keys.items()})


def settings_of(kind: type[Kind], keys: Mapping[str, Any]) -> Kind:
    """With the defaults that the command has."""
    for key in keys.keys() & {"out", "overwrite", "label"}:
        raise InputError(f"{key}= is a key of commands only. Call .save(folder) on the result.")
    if "workers" in keys:
        raise InputError("workers= is a key of commands only. Start the program with torchrun to share its work.")
    if "recipe" in get_type_hints(kind) and isinstance(own := keys.get("recipe") or {}, dict):
        encoder = keys.get("encoder") or _nested(keys).get("features", {}).get("encoder")
        keys = {**keys, "recipe": _group("recipe", "mono" if encoder is None else "encoder") | own}
    return _built(kind, _nested(keys))
