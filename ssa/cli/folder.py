"""The folder of a run: whether it may be taken, and where the log goes until the results are whole."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import yaml

from ssa.errors import InputError
from ssa.settings.commands import INPUT_KEYS, Command
from ssa.storage.files import write_lines
from ssa.storage.folders import ResultFolder

_RECORDS = ("config.yaml", "run.log", "tensorboard", "problems.csv")  # which a run leaves even if it fails
_GROWING = ("config.yaml", "run.log", "tensorboard/events.out.tfevents.*")


class RunFolder(ResultFolder):
    """`records` is where the log goes: the folder itself, unless that holds results which are still to be replaced."""

    def __init__(self, path: Path, settings: Command, writes: Sequence[str]) -> None:
        super().__init__(path, ("metrics.json", *_RECORDS, *writes))
        self._settings, self._heading = settings, f"# ssa {type(settings).__name__.lower()}\n"
        self._config = self._heading + yaml.safe_dump(asdict(settings), sort_keys=False, allow_unicode=True)
        self.records = self.aside

    def _earlier_config(self) -> str:
        return path.read_text("utf-8", "replace") if (path := self.path / "config.yaml").is_file() else ""

    @property
    def is_done(self) -> bool:
        """Has this very run finished here before?"""
        return (self.path / "metrics.json").exists() and self._earlier_config() == self._config

    def _protect_inputs(self, present: Sequence[str]) -> None:
        for name in {"utt2spk", "segments"} & set(present) if (self.path / "wav.scp").exists() else ():
            cure = "Choose another out=."
            raise InputError(f"{self.path} is a Kaldi data folder, and this run would replace its {name}. {cure}")
        for key in INPUT_KEYS:
            value = getattr(self._settings, key, None)
            for given in value if isinstance(value, list) else [value] * (value is not None):
                place = Path(str(given)).expanduser().resolve()
                is_searched = key == "corrections" and self.path.resolve().is_relative_to(place)
                for path in (self.path / name for name in present):
                    if is_searched or place.is_relative_to(path.resolve()):
                        raise InputError(
                            f"This run would replace {path}, which it reads as {key}=. Choose another out=."
                        )

    @contextmanager
    def taken(self) -> Iterator[None]:
        with self.locked() as was_pending:
            self._protect_inputs(present := self.present())
            earlier = self._earlier_config()
            is_unfinished = earlier.startswith("# ssa ") and "metrics.json" not in present
            results = [name for name in present if not (is_unfinished and name in _RECORDS)]
            if not results or (self._settings.resumes and earlier.startswith(self._heading)):
                self.records = self.path
            elif self._settings.overwrite or (was_pending and self.is_done):
                self.refuse_if_edited(but=_RECORDS * is_unfinished)
            else:
                raise InputError(f"{self.path} already holds {results[0]}. Choose another out=, or add overwrite=true.")
            write_lines(self.records / "config.yaml", [self._config.rstrip()])
            yield

    def finish(self) -> None:
        self.put_in_place(path for pattern in _GROWING if self.records == self.path for path in self.path.glob(pattern))
