"""Letting paths and names through Hydra's override grammar as they were typed."""

import os
import re
from dataclasses import fields
from os.path import expanduser

from hydra.core.override_parser.types import Quote, QuotedString

from ssa.errors import InputError
from ssa.settings.commands import COMMANDS, INPUT_KEYS, LIST_KEYS
from ssa.settings.keys import split

_PATHS = ("out", "cache", *INPUT_KEYS)
# Keys whose values are a user's own text. They also stay out of the names of a sweep's folders.
VERBATIM = (
    *_PATHS,
    "part",
    "licence",
    "speakers",
    "tiers",
    "encoding",
    "language",
    "reference_speakers",
    "label",
    "recipe.prototype",
)


def check_form(command: str, arguments: list[str]) -> None:
    """Anything but key=value is a slip, apart from Hydra's own flags and their values."""
    for before, argument in zip(["", *arguments], arguments):
        key = argument.lstrip("-").partition("=")[0]
        if argument.startswith("-") and key in {field.name for field in fields(COMMANDS[command])}:
            raise InputError(f"{argument} is no option. Write {key}=VALUE, without dashes.")
        if "=" not in argument and not argument.startswith(("-", "~")) and before[:1] != "-":
            raise InputError(
                f"{argument!r} is not of the form key=value. Put a path that holds spaces in quotes, as in "
                f'data="my recordings". `ssa {command} --help-all` lists the keys.'
            )


def quoted(text: str) -> str:
    # Backslashes before `${` are doubled, and one more makes it plain text rather than an interpolation.
    return QuotedString(re.sub(r"(\\*)\$\{", r"\1\1\\${", text), Quote.single).with_quotes()


def _value(key: str, text: str) -> str:
    if text == "null" or (key == "test" and re.fullmatch(r"-?[\d.]+", text)):
        return text
    return quoted(expanduser(text) if key in _PATHS else text)


def _value_or_list(key: str, text: str) -> str:
    if key in LIST_KEYS and re.fullmatch(r"\[[^\[\]]*\]", text):
        return f"[{','.join(_value(key, part.strip()) for part in text[1:-1].split(','))}]"
    return _value(key, text)


def protect(argument: str, *, sweep: bool) -> str:
    """Quote the value of a verbatim key. In a sweep, commas part its values unless the whole is a path that exists."""
    key, text = split(argument)
    if key not in VERBATIM or "=" not in argument:
        return argument
    whole = os.path.lexists(expanduser(text)) or key in ("out", "cache") or not argument.endswith(f"={text}")
    if whole:
        return f"{key}={_value(key, text)}"
    parts = re.split(r",(?![^\[\]]*\])" if key in LIST_KEYS else ",", text) if sweep else [text]
    return f"{key}={','.join(_value_or_list(key, part) for part in parts)}"
