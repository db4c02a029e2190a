"""What the ready English model does for Czech: aligning it, and starting a model of it from two minutes."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.accuracy import new_language
from benchmarks.bench import Bench, Row
from ssa.acoustic.ready import READY

_NEAR = 0.05  # seconds
_SEEDS = 3


def _word_times(folder: Path) -> np.ndarray:
    """(words, 2), with NaN for a word that was not found."""
    with (folder / "words.csv").open(encoding="utf-8-sig", newline="") as file:
        return np.array([[float(row[edge] or "nan") for edge in ("start", "end")] for row in csv.DictReader(file)])


def alignment(bench: Bench) -> Iterator[Row]:
    """Every boundary that the Czech model found counts, also where the other found none."""
    test, czech = f"data={bench.corpora / 'czech/test'}", bench.out / "czech-all"
    if not (czech / "model.json").exists():
        new_language.train(bench, czech.name, bench.corpora / "czech/train")
    bench.command("czech-aligned", "align", f"model={czech}", test)
    own = _word_times(bench.out / "czech-aligned")
    for name in READY:
        run = bench.command(f"czech-aligned-{name}", "align", f"model={name}", "language=cs", test)
        apart = abs(_word_times(bench.out / f"czech-aligned-{name}") - own)[np.isfinite(own)]
        result = f"{np.mean(apart <= _NEAR + 1e-6):.1%} of {len(apart)} boundaries within {1000 * _NEAR:.0f} ms"
        yield Row(f"align with {name}", run["wall"], result)


def two_minutes(bench: Bench) -> Iterator[Row]:
    for seed in range(_SEEDS):
        data = bench.sample("czech/train", 2, seed)
        for start, keys in (("flat", ()), ("warm", ("model=english",))):
            name = f"czech-2-minutes-{start}"
            trained = new_language.train(bench, name, data, *keys)
            run = new_language.decode(bench, name)
            yield Row(f"{start} start, sample {seed}", trained["wall"], f"{run['letter_error_rate']:.1f}% letter error")


def measure(bench: Bench) -> Iterator[Row]:
    yield from alignment(bench)
    yield from two_minutes(bench)
