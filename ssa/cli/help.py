"""Help texts, made from the settings themselves."""

import inspect
import shutil
import textwrap
from collections.abc import Iterator
from dataclasses import fields

from ssa.settings.commands import COMMANDS
from ssa.settings.keys import Settings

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
            "`ssa COMMAND --help` shows a command's main keys, and --help-all the rest too. To begin:\n",
            "  ssa demo",
            "  ssa align data=interview.mp3",
            "  ssa adapt data=anna/ out=adapted",
            "  ssa train data=recordings/ out=model",
        ]
    )


def keys(settings: Settings, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each key with its default, and what it means. Groups come last."""
    listed = [entry for entry in fields(settings) if entry.name not in settings.unlisted]
    for entry in sorted(listed, key=lambda entry: isinstance(getattr(settings, entry.name), Settings)):
        value = getattr(settings, entry.name)
        meaning = entry.metadata["meaning"]
        choices = entry.metadata["choices"]
        if isinstance(value, Settings):
            yield from [(f"{entry.name}=", meaning)] if meaning else []
            yield from keys(value, f"{prefix}{entry.name}.")
        else:
            shown = "" if value is None else str(value).lower() if isinstance(value, bool) else value
            yield f"{prefix}{entry.name}={shown}", f"{meaning} ({'|'.join(choices)})" if choices else meaning


def for_command(name: str, *, everything: bool = False) -> str:
    width, command = min(max(shutil.get_terminal_size().columns, 80), 120), COMMANDS[name]
    summary, examples = inspect.cleandoc(command.__doc__ or "").split("\n\n")
    lines = [
        f"usage: ssa {name} [-m] key=value ...\n",
        textwrap.fill(summary, width),
        "",
        textwrap.indent(examples, "  "),
        "\nkeys:",
    ]
    listed = {key.split("=")[0]: (key, meaning) for key, meaning in keys(command())}
    main_keys = [*command.main_keys.split(), "out", "device"]
    for key, meaning in map(listed.__getitem__, dict.fromkeys([*main_keys, *listed] if everything else main_keys)):
        lines.append(
            textwrap.fill(meaning, width, initial_indent=f"  {key} ".ljust(_COLUMN), subsequent_indent=" " * _COLUMN)
        )
    if not everything:
        lines.append(f"\n`ssa {name} --help-all` shows all {len(listed)} keys.")
    return "\n".join(lines)
