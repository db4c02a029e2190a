"""What the benchmarks share: the corpora, models trained once, and ways to time."""

import csv
import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import soundfile
from scipy.stats import mannwhitneyu

import ssa
from ssa.corpus.utterances import Utterance
from ssa.reports.tables import Table
from ssa.storage.files import default_cache

Result = TypeVar("Result")


class Row(NamedTuple):
    task: str
    seconds: float
    quality: str = ""
    peer: str = ""
    peer_seconds: float | None = None
    peer_quality: str = ""


def timing_table(name: str, rows: Iterable[Row]) -> Table:
    header = ["task", "seconds", "result", "peer", "its seconds", "its result", "times as fast"]
    return Table(name, header, [[*row, row.peer_seconds and row.peer_seconds / row.seconds] for row in rows])


def as_tables(name: str, measured: Iterable[Table | Row]) -> Iterator[Table]:
    """A benchmark yields whole tables, or timed rows that make one."""
    rows = []
    for item in measured:
        if isinstance(item, Table):
            yield item
        else:
            rows.append(item)
    if rows:
        yield timing_table(name, rows)


def timed(work: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The best of a few runs, so compiling and a noisy neighbour do not count."""
    times = []
    for _ in range(repeats):
        began, result = time.perf_counter(), work()
        times.append(time.perf_counter() - began)
    return min(times), result


def area_under_roc(high: Sequence[float] | np.ndarray, low: Sequence[float] | np.ndarray) -> float:
    """The chance that a score which should be high lies above one which should be low."""
    return float(mannwhitneyu(high, low).statistic / (len(high) * len(low)))


@dataclass
class Bench:
    corpora: Path
    out: Path
    source: Path | None = None  # a folder with another version of ssa, whose commands are run instead

    def speech(self, name: str, model: ssa.Model | None = None, every: int = 1) -> ssa.Speech:
        corpus = ssa.read_corpus(self.corpora / name)
        return ssa.Speech.load(corpus.only(corpus.utterances[::every]), model and model.features, default_cache())

    def table(self, name: str, utterances: Iterable[Utterance]) -> Path:
        """These utterances as a corpus of their own."""
        rows = [[u.id, str(u.audio), u.speaker, u.text] for u in utterances]
        with (self.out / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([["id", "audio", "speaker", "text"], *rows])
        return self.out / f"{name}.csv"

    def sample(self, name: str, minutes: float, seed: int = 0) -> Path:
        """So many random minutes of a corpus."""
        utterances, chosen, seconds = list(ssa.read_corpus(self.corpora / name).utterances), [], 0.0
        random.Random(seed).shuffle(utterances)
        while (seconds := seconds + soundfile.info(utterances[-1].audio).duration) <= 60 * minutes:
            chosen.append(utterances.pop())
        return self.table(f"{name.replace('/', '-')}-{minutes:g}-minutes", chosen)

    def command(self, name: str, *arguments: str) -> dict[str, Any]:
        """Run `ssa` in a process of its own. Returns its metrics, with its times and its peak memory."""
        began, out = time.perf_counter(), self.out / name
        command = [sys.executable, "-m", "ssa", *arguments, f"out={out}", "overwrite=true"]
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
        if self.source:
            environment |= {"PYTHONPATH": str(self.source), "SSA_CACHE": str(self.out / "cache")}
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(command, cwd=self.source, env=environment, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"`{' '.join(command)}` failed; see {out / 'run.log'}")
        extra = {
            "wall": time.perf_counter() - began,
            "cpu": usage.ru_utime + usage.ru_stime,
            "gigabytes": usage.ru_maxrss * 1024 / 1e9,
        }
        return json.loads((out / "metrics.json").read_bytes()) | extra

    def sweep(self, name: str, tables: str, *arguments: str) -> Iterator[Table]:
        """Run `ssa` with several jobs. Yields the tables whose files match the pattern `tables`."""
        command = [sys.executable, "-m", "ssa", *arguments, f"out={self.out / name}", "overwrite=true"]
        subprocess.run(command, check=True, capture_output=True)
        for path in sorted((self.out / name).glob(tables)):
            header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
            yield Table(f"{name}, {path.stem}", header, rows)

    def train(self, recipe: str) -> dict[str, Any]:
        self.speech("librispeech/train")  # so that the features are cached
        return self.command(recipe, "train", f"data={self.corpora / 'librispeech/train'}", f"recipe={recipe}")

    def model(self, recipe: str) -> ssa.Model:
        if not (self.out / recipe / "model.json").exists():
            self.train(recipe)
        return ssa.Model.load(self.out / recipe)
