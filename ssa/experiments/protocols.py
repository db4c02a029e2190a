"""`experiment=`: a paper's protocol, as a list of sweeps in `conf/experiment/`."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ssa.errors import InputError
from ssa.settings.keys import split
from ssa.storage.files import conf_file
from ssa.text.reading import read_text

_BLANK = re.compile(r"\{(\w+)\}")


class Part(NamedTuple):
    """Sweeps whose runs are compared with each other."""

    name: str
    sweeps: list[list[str]]  # the arguments of each
    tables: list[list[str]]  # the keys that each table keeps apart; runs that differ in others are pooled


def _parts(protocol: dict[str, Any], arguments: list[str], path: Path) -> Iterator[Part]:
    given = dict(map(split, arguments))
    blanks = set(_BLANK.findall(yaml.safe_dump(protocol["parts"], default_flow_style=False)))
    if missing := sorted(blanks - given.keys()):
        raise InputError(
            f"experiment={path.stem} needs {', '.join(f'{key}=' for key in missing)}. See the head of {path}."
        )
    only = given.pop("experiment_parts", "+".join(protocol["parts"])).split("+")
    if unknown := [name for name in only if name not in protocol["parts"]]:
        raise InputError(
            f"experiment={path.stem} has no part {unknown[0]}. Choose from {', '.join(protocol['parts'])}."
        )
    # The user's keys come last and so win, apart from those that fill a blank.
    overrides = {key: argument for argument in arguments if (key := split(argument)[0]) in given.keys() - blanks}
    for name in only:
        part, sweeps = protocol["parts"][name], []
        for each in part.get("each", [""]):
            for label, condition in part.get("conditions", {"": ""}).items():
                words = [
                    *part.get("keys", "").split(),
                    *each.split(),
                    *condition.split(),
                    *[f"label={label}"] * bool(label),
                ]
                filled = {split(word)[0]: _BLANK.sub(lambda blank: given[blank[1]], word) for word in words}
                sweeps.append(list((filled | overrides).values()))
        yield Part(name, sweeps, part["tables"])


def read_experiment(command: str, name: str, arguments: list[str]) -> list[Part]:
    path = conf_file("experiment", name)
    try:
        protocol = yaml.safe_load(read_text(path))
        if protocol["command"] != command:
            raise InputError(f"experiment={name} belongs to `ssa {protocol['command']}`. Run it with that command.")
        return list(_parts(protocol, arguments, path))
    except (yaml.YAMLError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not an experiment ({error!r}). See docs/sweeps-and-gpus.md.") from error
