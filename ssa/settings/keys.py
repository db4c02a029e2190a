"""Declaring a setting, and checking its value."""

import difflib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from ssa.errors import InputError


def key(
    default: Any, meaning: str, *, choices: Sequence[str] = (), least: float | None = None, most: float | None = None
) -> Any:
    """A dataclass field. A class as `default` makes a fresh value each time."""
    metadata = {"meaning": meaning, "choices": tuple(choices), "least": least, "most": most}
    if isinstance(default, type):
        return field(default_factory=default, metadata=metadata)
    return field(default=default, metadata=metadata)


@dataclass(kw_only=True)
class Settings:
    unlisted: ClassVar[tuple[str, ...]] = ()  # inherited groups of keys that have no use here

    def __post_init__(self) -> None:
        for entry in fields(self):
            value, rules = getattr(self, entry.name), entry.metadata
            if value is None:
                continue
            if rules["choices"] and value not in rules["choices"]:
                raise InputError(f"{entry.name}={value} is not known. Choose from {', '.join(rules['choices'])}.")
            if rules["least"] is not None and not value >= rules["least"]:
                raise InputError(f"{entry.name}={value} is too small. Give at least {rules['least']}.")
            if rules["most"] is not None and not value <= rules["most"]:
                raise InputError(f"{entry.name}={value} is too large. Give at most {rules['most']}.")


def did_you_mean(wrong: str, known: Sequence[str]) -> str:
    """Empty if no key is like it."""
    close = difflib.get_close_matches(wrong, known, 1) or [key for key in known if key.endswith(f".{wrong}")]
    return f"Did you mean {close[0]}=?" if close else ""


def split(argument: str) -> tuple[str, str]:
    """The key, and the value without any quotes that were meant for Hydra."""
    key, _, text = argument.partition("=")
    if re.fullmatch(r"""'[^']*'|"[^"]*\"""", text) and not os.path.lexists(text):
        text = text[1:-1]
    return key.lstrip("+"), text
