"""Running a command through Hydra, once or as a sweep."""

import os
import re
import sys
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from typing import Any, cast

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ssa.cli import help as helping
from ssa.cli.overrides import VERBATIM, check_form, protect, quoted
from ssa.errors import InputError
from ssa.experiments.protocols import read_experiment
from ssa.settings.commands import COMMANDS, Command
from ssa.settings.keys import did_you_mean, split
from ssa.storage.files import conf_folder
from ssa.storage.folders import OWN

_UNDER_TORCHRUN = "train", "transcribe", "decode", "align", "find", "select"
_SWEEPING = {"-m", "--multirun"}
_OF_WORKERS = Path(OWN, "workers")  # in the folder of a run: what a launcher leaves
_finished_sweeps: list[Path] = []
_failures: list[Exception] = []  # raised past Hydra, which would announce bad input as a crash


class SweepEnd(Callback):
    """Notes the folder. Hydra would turn an error here into a warning, so the summary is made afterwards."""

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        _finished_sweeps.append(Path(config.hydra.sweep.dir))


def _run(config: DictConfig) -> None:
    runtime = HydraConfig.get()
    settings = cast(Command, OmegaConf.to_object(config))
    overrides = dict(map(split, runtime.overrides.task))
    out = Path(runtime.runtime.output_dir)
    out = out.relative_to(Path.cwd()) if out.is_relative_to(Path.cwd()) else out  # as the user would write it
    number = runtime.job.num if runtime.mode == RunMode.MULTIRUN else None
    execute = import_module("ssa.cli.commands").execute
    if number is None or not (among := getattr(settings, "workers", None)):
        execute(settings, out, overrides, number)
        return
    sharing = import_module("ssa.sharing")
    with sharing.working_as(sharing.Worker(number, among)):
        execute(settings, out.parents[len(_OF_WORKERS.parts)], overrides, None)


def job(config: DictConfig) -> None:
    """One run, perhaps in another process or on another machine."""
    try:
        _run(config)
    except (InputError, OSError) as error:
        if HydraConfig.get().mode == RunMode.MULTIRUN:
            raise  # and Hydra says which job it was
        _failures.append(error)


def _own_recipe(argument: str) -> str:
    """`recipe=FILE` joins the config group, so that its keys can be overridden like any other's."""
    key, text = split(argument)
    if key != "recipe" or not text.endswith((".yaml", ".yml")) or ("," in text and not Path(text).exists()):
        return argument
    recipe = import_module("ssa.training.recipes").read_recipe(text)
    ConfigStore.instance().store(group="recipe", name="own", node=asdict(recipe))
    return "recipe=own"


def _with_fitting_recipe(name: str, arguments: list[str]) -> list[str]:
    given = dict(map(split, arguments))
    encoded = any(given.get(key, "null") != "null" for key in ("encoder", "features.encoder"))
    is_open = "recipe" not in given and hasattr(COMMANDS[name](), "recipe")
    return [*arguments, "recipe=encoder"] if encoded and is_open else arguments


def _explained(error: Exception, name: str) -> InputError:
    lines = [line for cause in (error, error.__cause__) if cause for line in str(cause).splitlines() if line.strip()]
    text = " ".join(lines)
    if unknown := re.search(r"Could not override '([^']+)'|Key '(\w+)' not in", text):
        wrong = unknown[1] or unknown[2]
        known = [key.split("=")[0] for key, _ in helping.keys(COMMANDS[name]())]
        hint = did_you_mean(wrong, known) or f"`ssa {name} --help-all` lists the keys."
        return InputError(f"`ssa {name}` has no key {wrong}. {hint}")
    if launcher := re.search(r"Could not (?:find|load) 'hydra/launcher/(joblib|submitit)", text):
        return InputError(
            f'That launcher is not installed. Add it, in the folder of ssa: pip install ".[{launcher[1]}]"'
        )
    if launcher := re.search(r"Could not find 'hydra/launcher/([^']+)'", text):
        return InputError(f"There is no launcher {launcher[1]}. Choose from basic, joblib, slurm.")
    if missing := re.search(r"Could not find '(\w+)/([^']+)'", text):
        options = sorted(path.stem for path in (conf_folder() / missing[1]).glob("*.yaml"))
        return InputError(f"There is no {missing[1]} {missing[2]}. Choose from {', '.join(options)}.")
    if "Ambiguous value" in text:
        return InputError(f"{lines[0]}. Add -m to sweep over several values.")
    return InputError(
        f"{'. '.join(line.strip().rstrip('.') for line in lines[:2])}. `ssa {name} --help-all` lists the keys."
    )


def _overwrites(given: dict[str, str]) -> bool:
    return given.get("overwrite", "").lower() == "true"


def _summarize(folder: Path, parts: list[Any], given: dict[str, str]) -> None:
    import_module("ssa.experiments.sweeps").summarize(folder, parts, overwrite=_overwrites(given))


def _folder(given: dict[str, str], *, sweep: bool) -> Path | None:
    if (out := given.get("out", "null")) == "null":
        return None
    folder = Path(out).expanduser()
    if folder.is_file() or not out:
        raise InputError(f"out={out} is not a folder. Name a new folder.")
    if "${" in str(folder.absolute()):
        raise InputError(f"out={out}: Hydra cannot write to a path with `${{` in it. Choose another folder.")
    taken = sweep and (folder / "report.html").exists()
    if taken and not _overwrites(given):
        raise InputError(f"{folder} holds earlier results. Choose another out=, or add overwrite=true.")
    return folder


@contextmanager
def _as_command_line(arguments: list[str]) -> Iterator[None]:
    """For Hydra's parser, one of whose help texts is no string, which argparse refuses from Python 3.14 on."""
    saved, sys.argv = sys.argv, arguments
    ArgumentParser._check_help = lambda *_: None  # type: ignore[attr-defined]
    try:
        yield
    finally:
        sys.argv = saved
        del ArgumentParser._check_help  # type: ignore[attr-defined]


def _hydra(name: str, arguments: list[str], folder: Path | None, *, sweep: bool) -> None:
    overrides = [protect(_own_recipe(argument), sweep=sweep) for argument in _with_fitting_recipe(name, arguments)]
    overrides.sort(key=lambda argument: argument.startswith("-") or "=" not in argument)  # Hydra's flags go last
    ours = ["--multirun"] * sweep + [f"hydra.job.config.override_dirname.exclude_keys=[{','.join(VERBATIM)},overwrite]"]
    if int(os.environ.get("RANK", 0)) > 0 or name == "export":
        ours.append("hydra.run.dir=.")  # only the first process has a run folder, and an export has none
    elif folder:
        ours += [f"hydra.{kind}.dir={quoted(str(folder))}" for kind in ("run", "sweep")]
    ConfigStore.instance().store(name="schema", node=COMMANDS[name])
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors reach us
    try:
        with _as_command_line([f"ssa {name}", "--config-path", str(conf_folder()), *ours, *overrides]):
            hydra.main(config_path=None, config_name=name, version_base="1.3")(job)()
    except (HydraException, OmegaConfBaseException) as error:
        raise _explained(error, name) from error
    if _failures:
        raise _failures.pop()


def _dated(kind: str) -> Path:
    return Path(kind, time.strftime("%Y-%m-%d"), time.strftime("%H-%M-%S"))


def _check_sharing(name: str, given: dict[str, str], *, sweep: bool) -> None:
    is_shared = given.get("workers", "null") != "null"
    if int(os.environ.get("WORLD_SIZE", 1)) > 1 and (sweep or is_shared or name not in _UNDER_TORCHRUN):
        cure = "Start this command by itself; a sweep can take hydra/launcher=joblib or slurm."
        raise InputError(f"Only {', '.join(_UNDER_TORCHRUN)} run under torchrun, with no sweep or workers=. {cure}")
    if is_shared and (sweep or "hydra/launcher" not in given or not given["workers"].isdigit()):
        cure = "Give a number, add hydra/launcher=slurm or joblib, and sweep nothing."
        raise InputError(f"workers= shares one run among the jobs of a launcher. {cure}")


def _as_workers(name: str, arguments: list[str], given: dict[str, str]) -> None:
    """To Hydra it is a sweep whose jobs are all alike."""
    folder, alike = _folder(given, sweep=False) or _dated("outputs"), [given["workers"]] * max(int(given["workers"]), 1)
    others = [argument for argument in arguments if split(argument)[0] != "workers"]
    sweeping = [f"workers={','.join(alike)}", "hydra.sweep.subdir=${hydra.job.num}", "--multirun"]
    _hydra(name, [*others, *sweeping], folder / _OF_WORKERS, sweep=False)


def launch(name: str, arguments: list[str]) -> None:
    check_form(name, arguments)
    given = dict(split(argument) for argument in arguments if "=" in argument)
    sweep = bool(_SWEEPING & set(arguments)) or "experiment" in given
    _check_sharing(name, given, sweep=sweep)
    if given.get("workers", "null") != "null":
        _as_workers(name, arguments, given)
        return
    if sweep and name == "export":
        raise InputError("`ssa export` writes one file, and cannot sweep. Run it once for each model.")
    folder = None if name == "export" else _folder(given, sweep=sweep)
    arguments = [a for a in arguments if a not in _SWEEPING and split(a)[0] != "experiment"]
    _finished_sweeps.clear()
    if "experiment" not in given:
        _hydra(name, arguments, folder, sweep=sweep)
        if _finished_sweeps:
            _summarize(_finished_sweeps[0], [("sweep", _finished_sweeps, [None])], given)
        return
    folder = folder or _dated("multirun")
    done = []
    for part in read_experiment(
        name, given["experiment"], [argument for argument in arguments if split(argument)[0] != "out"]
    ):
        folders = [folder / part.name / str(number) for number in range(len(part.sweeps))]
        for sweep_arguments, place in zip(part.sweeps, folders):
            _hydra(name, sweep_arguments, place, sweep=True)
        done.append((part.name, folders, part.tables))
    _summarize(folder, done, given)
