"""Commands that a test cannot run, since they install things or take hours. What they name must exist."""

import re
import tomllib

from hydra.core.override_parser.overrides_parser import OverridesParser
from manual.pages import ROOT, keys_of

from ssa.cli.help import keys
from ssa.settings.commands import COMMANDS, INPUT_KEYS

_CONFIG_GROUPS = ("recipe", "features")


def pip(words):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert words[1] == "install"
    found = re.fullmatch(r"(?:\.|ssa)(?:\[(.*)\])?", words[-1])
    assert found, "only this package is known"
    assert set(filter(None, (found[1] or "").split(","))) <= extras.keys()


def benchmarks(names):
    known = {path.stem for path in (ROOT / "benchmarks").glob("*/*.py") if "def measure(" in path.read_text()}
    listed = set(re.findall(r"\w+", (ROOT / "benchmarks/__main__.py").read_text()))
    assert {name for name in names if name.islower()} <= known & listed


def make(words):
    makefile, variables = (ROOT / "Makefile").read_text(), keys_of(words)
    assert {word for word in words[1:] if "=" not in word} <= set(re.findall(r"^(\w+):", makefile, re.MULTILINE))
    assert all(f"$({name})" in makefile for name in variables)
    if "bench" in words:
        benchmarks(variables.get("ONLY", "").split())


def python(words):
    """A script or a module of the repository, which must have something to run."""
    path = ROOT / (words[2].replace(".", "/") if words[1] == "-m" else words[1])
    source = (path / "__main__.py" if path.is_dir() else path.with_suffix(".py")).read_text()
    assert '__name__ == "__main__"' in source


def known_keys(command):
    return {key.split("=")[0] for key, _ in keys(COMMANDS[command]())}


def settings(command, arguments):
    """The keys exist, and each of their values is one that the command takes."""
    given = keys_of(arguments)
    assert {key for key in given if not key.startswith("recipe.stages.")} <= known_keys(command)
    for key, text in given.items():
        if key in _CONFIG_GROUPS:
            assert (ROOT / "conf" / key / f"{text}.yaml").exists()
        elif key not in INPUT_KEYS and not key.startswith("recipe.stages."):
            (override,) = OverridesParser.create().parse_overrides([f"{key}={text}"])
            for value in override.sweep_iterator() if override.is_sweep_override() else [override.value()]:
                _take(COMMANDS[command](), key, value)


def _take(defaults, key, value):
    *groups, name = key.split(".")
    for group in groups:
        defaults = getattr(defaults, group)
    setattr(defaults, name, value)
    defaults.__post_init__()


CHECKS = {"pip": pip, "make": make, "python": python}
