"""Each command is one call, whose result goes into the run's folder."""

import shlex
import sys
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ssa.api.results import Result
from ssa.api.system import System, load
from ssa.cli.folder import RunFolder
from ssa.cli.run import run
from ssa.errors import InputError
from ssa.settings.commands import Command, Decode, Export, Train
from ssa.storage.folders import OWN
from ssa.training.checkpoints import OtherRunError

_SCORES = "speakers.csv tokens.csv confusions.csv"
_HYPOTHESES = f"ref.txt hyp.txt hyp.ctm utt2spk {_SCORES}"
_TRANSCRIPTS = "textgrids elan srt vtt json rttm transcripts"
_COMPARISON = f"{_HYPOTHESES} hyp.before.txt report.html profiles model"
_SELECTION = "script.txt scripts selection.csv recordings.txt stretches.csv corrected.csv textgrids elan transcript.txt"
# What each command may write beside the files of every run, and so replaces with overwrite=true.
WRITES = {
    "train": "model.json model.safetensors alphabet.csv report.html",
    "transcribe": f"{_TRANSCRIPTS} words.csv speakers.rttm report.html",
    "decode": f"{_HYPOTHESES} tuning.csv report.html",
    "align": f"{_TRANSCRIPTS} words.ctm phones.ctm words.csv phones.csv segments segments.csv report.html",
    "find": "hits.csv terms.csv stretches.csv textgrids elan report.html",
    "adapt": f"{_COMPARISON} agreed generated",
    "select": f"{_COMPARISON} {_SELECTION}",
    "demo": f"{_COMPARISON} {_SELECTION}",
    "check": "missing_words.txt alphabet.csv suspects.csv spellings.csv report.html",
    "score": _SCORES,
    "cache": "cache.csv",
    "studio": "profiles",
}
_TESTED = f"{_HYPOTHESES} letter_confusions.csv"
_CHECKPOINT = Path(OWN, "checkpoint")
_NEXT_STEPS = {
    "train": "Use the model with model={out}",
    "adapt": "Use the profiles with profiles={out}",
    "demo": "To see the training, run: tensorboard --logdir {out}",
}


def _keys(settings: Command) -> dict[str, Any]:
    """Those that the call takes. One that is not set leaves the choice to a saved system."""
    own = "out", "overwrite", "label", "workers"
    # The declared defaults. A new instance has already resolved `auto`, to a value that the user may have asked for.
    usual = {f.name: f.default if f.default_factory is MISSING else f.default_factory() for f in fields(settings)}
    values = {key: getattr(settings, key) for key in usual if key not in own}
    return {key: value for key, value in values.items() if value != usual[key] or key == "data"}


def _train(settings: Command, out: Path) -> Result:
    train = partial(System.train, checkpoint=(checkpoint := out / _CHECKPOINT), **_keys(settings))
    try:
        return train().result
    except OtherRunError:
        if not settings.overwrite:
            raise
    checkpoint.unlink(missing_ok=True)
    return train().result


def _of_system(call: Callable[..., Result], settings: Command, out: Path) -> Result:
    keys = _keys(settings)
    return call(load(keys.pop("model", None)), keys.pop("data"), **keys)


def _function(home: str, name: str, settings: Command, out: Path) -> Result:
    result: Result = getattr(import_module(home), name)(**_keys(settings))
    return result


_CALLS: dict[str, Callable[[Any, Path], Result]] = {
    "train": _train,
    "transcribe": partial(_of_system, lambda system, data, **keys: system.transcribe([data], **keys)),
    "decode": partial(_of_system, System.evaluate),
    "align": partial(_of_system, lambda system, data, **keys: system.align([data], **keys)),
    "find": partial(_of_system, lambda system, data, terms=None, **keys: system.find(data, terms, **keys)),
    "adapt": partial(_of_system, lambda system, data, **keys: system.adapt(data, **keys).result),
    "select": partial(_of_system, System.select),
    "check": partial(_of_system, System.check),
    "score": partial(_function, "ssa.api.scoring", "score_files"),
    "cache": partial(_function, "ssa.api.cache", "cache_contents"),
    "demo": partial(_function, "ssa.experiments.demo", "demo"),
    "studio": lambda settings, out: import_module("ssa.studio.serving").serve(settings, out),
}


def _names_written(name: str, settings: Command, out: Path) -> list[str]:
    """Training also claims the files of a test if it has one, or if the model that it replaces had."""
    is_tested = isinstance(settings, Train) and (settings.test or (out / "letter_confusions.csv").exists())
    has_formats = isinstance(settings, Decode) and settings.formats
    return f"{WRITES[name]} {_TESTED if is_tested else ''} {_TRANSCRIPTS if has_formats else ''}".split()


def _export(settings: Export) -> None:
    """It writes one file, and no folder of a run."""
    if not (settings.model and settings.out):
        raise InputError("`ssa export` needs model= and out=, as in: ssa export model=model out=my-language.ssa")
    if (out := Path(settings.out).expanduser()).is_file() and not settings.overwrite:
        raise InputError(f"{out} exists already. Choose another out=, or add overwrite=true.")
    system = load(settings.model, **{key: getattr(settings, key) for key in ("profiles", "lm", "encoder", "encoding")})
    print(result := system.export(out, settings.licence))
    print(f"Wrote {result.megabytes:.0f} MB. Use it with model={shlex.quote(str(out))}", file=sys.stderr)


def execute(settings: Command, out: Path, overrides: Mapping[str, str], number: int | None) -> None:
    """`number` is the run's in its sweep, which does not repeat a run that it had finished before it was stopped."""
    if isinstance(settings, Export):
        _export(settings)
        return
    name = type(settings).__name__.lower()
    folder = RunFolder(out, settings, _names_written(name, settings, out))
    if number is not None and folder.is_done and not settings.overwrite:
        (out / "metrics.json").touch()
        return
    if (result := run(folder, settings, overrides, partial(_CALLS[name], settings, out), number or 0)) is None:
        return
    if name == "train":
        (out / _CHECKPOINT).unlink(missing_ok=True)
    if name in _NEXT_STEPS:
        print(_NEXT_STEPS[name].format(out=shlex.quote(str(out))), file=sys.stderr)
    print(f"The results are in {out}" + "; open report.html there" * (out / "report.html").exists(), file=sys.stderr)
    if name == "check" and result.set_aside:
        raise InputError(
            f"{result.set_aside} item(s) cannot be used; {out / 'problems.csv'} gives the cause and cure of each. "
            "Training and adaptation will run without them."
        )
