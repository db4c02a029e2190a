"""Taking a folder for a run's results, so that nothing in it is lost."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import yaml
from filelock import FileLock, Timeout

from ssa.errors import InputError
from ssa.settings.commands import INPUT_KEYS, Command
from ssa.storage.files import write_lines

_ALWAYS = ("metrics.json", "config.yaml", "problems.csv", "tensorboard", "run.log")
REPLACED = ".replaced"
_RESUMED = ("checkpoint", "run.log", "tensorboard")


def _protect_inputs(out: Path, settings: Command, present: Sequence[Path]) -> None:
    for name in ("utt2spk", "segments") if (out / "wav.scp").exists() else ():
        if out / name in present:
            raise InputError(
                f"{out} is a Kaldi data folder, and this run would replace its {name}. Choose another out=."
            )
    for key in INPUT_KEYS:
        value = getattr(settings, key, None)
        for given in value if isinstance(value, list) else [value] * (value is not None):
            place = Path(str(given)).expanduser().resolve()
            is_searched = key == "corrections" and out.resolve().is_relative_to(place)
            if needed := [path for path in present if is_searched or place.is_relative_to(path.resolve())]:
                raise InputError(f"This run would replace {needed[0]}, which it reads as {key}=. Choose another out=.")


def _is_of(folder: Path, heading: str) -> bool:
    config = folder / "config.yaml"
    return config.is_file() and config.read_bytes().startswith(f"{heading}\n".encode())


def _left_over(path: Path, heading: str) -> bool:
    """Did an unfinished run of this command leave it? A folder that changed after that run ended is the user's."""
    if path.with_name("metrics.json").exists() or not _is_of(path.parent, heading):
        return False
    ended = path.with_name("config.yaml").stat().st_mtime_ns
    return not (path.is_dir() and path.name not in _ALWAYS and path.stat().st_mtime_ns > ended)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink(missing_ok=True)


def _move(paths: Iterable[Path], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for path in list(paths):
        path.rename(folder / path.name)


@contextmanager
def locked_folder(out: Path, settings: Command, writes: Sequence[str]) -> Iterator[None]:
    """Lock `out`, clear it of what the command `writes`, and leave the resolved config there.

    What `overwrite` replaces is kept until the run has finished, and put back if it fails.
    """
    heading, replaced = f"# ssa {type(settings).__name__.lower()}", out / REPLACED
    run_files = [out / name for name in (*_ALWAYS, *writes)]
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(out / ".lock", timeout=0))
        except Timeout:
            raise InputError(f"Another run is writing to {out}. Wait for it, or choose another out=.") from None
        present = [path for path in dict.fromkeys(run_files) if path.exists()]
        _protect_inputs(out, settings, present)
        if settings.resumes and _is_of(out, heading):
            present = []
        results = [path for path in present if not _left_over(path, heading)]
        if results and not settings.overwrite:
            raise InputError(f"{out} already holds {results[0].name}. Choose another out=, or add overwrite=true.")
        if results:
            _remove([replaced])
            _move(present, replaced)
        _remove(path for path in present if settings.overwrite or path.name not in _RESUMED)
        _remove(out.glob(".*.partial*"))
        try:
            described = yaml.safe_dump(asdict(settings), sort_keys=False, allow_unicode=True)
            write_lines(out / "config.yaml", [heading, described.rstrip()])
            yield
        except Exception as error:
            if results:
                _remove(run_files)
                _move(replaced.iterdir(), out)
                replaced.rmdir()
                if isinstance(error, InputError):
                    raise InputError(f"{error} The earlier results in {out} have been put back.") from error
            raise
        finally:
            with suppress(OSError):
                os.utime(out / "config.yaml")  # marks the end of the run
        _remove([replaced])
