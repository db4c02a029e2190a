"""Help texts, made from the settings themselves."""

import inspect
import shutil
import textwrap
from collections.abc import Iterator
from dataclasses import fields

from ssa.settings.commands import COMMANDS
from ssa.settings.keys import Settings

_FIRST = (
    *("data", "model", "ref", "hyp", "pool", "lexicon", "lm"),
    *("method", "supervision", "test", "criterion", "size", "out"),
)
_COLUMN = 34


def overview() -> str:
    summaries = (
        f"  {name:8}{(command.__doc__ or '').splitlines()[0].split('. ')[0].rstrip('.')}"
        for name, command in COMMANDS.items()
    )
    return "\n".join(
        [
            "usage: ssa COMMAND [-m] key=value ...\n",
            *summaries,
            "\nEvery command takes out=DIR, device=auto|cpu|cuda and seed=N. With -m, key=a,b,c sweeps over values.",
            "experiment=NAME runs a paper's whole protocol, and experiment_parts=a+b some of it.",
            "`ssa COMMAND --help` shows a command's keys. To begin:\n",
            "  ssa demo",
            "  ssa train data=recordings/ out=model",
            "  ssa adapt model=model data=anna/ out=adapted",
        ]
    )


def keys(settings: Settings, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each key with its default, and what it means. The main keys come first, and groups last."""

    def rank(name: str) -> tuple[bool, int]:
        return isinstance(getattr(settings, name), Settings), _FIRST.index(name) if name in _FIRST else len(_FIRST)

    listed = [entry for entry in fields(settings) if entry.name not in settings.unlisted]
    for entry in sorted(listed, key=lambda entry: rank(entry.name)):
        value = getattr(settings, entry.name)
        meaning = entry.metadata["meaning"]
        choices = entry.metadata["choices"]
        if isinstance(value, Settings):
            yield from [(f"{entry.name}=", meaning)] if meaning else []
            yield from keys(value, f"{prefix}{entry.name}.")
        else:
            shown = "" if value is None else str(value).lower() if isinstance(value, bool) else value
            yield f"{prefix}{entry.name}={shown}", f"{meaning} ({'|'.join(choices)})" if choices else meaning


def for_command(name: str) -> str:
    width, command = min(shutil.get_terminal_size().columns, 120), COMMANDS[name]
    summary, examples = inspect.cleandoc(command.__doc__ or "").split("\n\n")
    lines = [
        f"usage: ssa {name} [-m] key=value ...\n",
        textwrap.fill(summary, width),
        "",
        textwrap.indent(examples, "  "),
        "\nkeys:",
    ]
    for key, meaning in keys(command()):
        lines.append(
            textwrap.fill(meaning, width, initial_indent=f"  {key} ".ljust(_COLUMN), subsequent_indent=" " * _COLUMN)
        )
    return "\n".join(lines)
