"""LibriSpeech on whisper-base, from ten minutes and from 5.3 hours, with its general language model."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ssa
from benchmarks.bench import Bench, Row

_ALL = "english-all"


def train(bench: Bench, name: str, data: Path) -> dict[str, Any]:
    lexicon = bench.corpora / "librispeech/lexicon.txt.gz"
    return bench.command(name, "train", f"data={data}", f"lexicon={lexicon}", "encoder=whisper-base")


def models(bench: Bench) -> Iterator[tuple[str, ssa.Model]]:
    """One of each kind, from all the training speech."""
    yield from ((recipe, bench.model(recipe)) for recipe in ("mono", "sat"))
    if not (bench.out / _ALL / "model.json").exists():
        train(bench, _ALL, bench.corpora / "librispeech/train")
    yield "encoder", ssa.Model.load(bench.out / _ALL)


def measure(bench: Bench) -> Iterator[Row]:
    books = bench.corpora / "librispeech"
    for name, data in (("english-10-minutes", bench.sample("librispeech/train", 10)), (_ALL, books / "train")):
        trained = train(bench, name, data)
        decoded = bench.command(
            f"{name}-dev", "decode", f"model={bench.out / name}", f"data={books / 'dev'}", f"lm={books / 'lm.arpa.gz'}"
        )
        yield Row(f"train {name}", trained["wall"], f"{decoded['error_rate']:.1f}% word error")
