"""Czech on whisper-base, from ten minutes and from all of the training speech."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench, Row


def train(bench: Bench, name: str, data: Path, *more: str, encoder: str = "whisper-base") -> dict[str, Any]:
    return bench.command(name, "train", f"data={data}", "language=cs", f"encoder={encoder}", *more)


def decode(bench: Bench, name: str, *more: str) -> dict[str, Any]:
    test = bench.corpora / "czech/test"
    return bench.command(f"{name}-test", "decode", f"model={bench.out / name}", f"data={test}", *more)


def errors(metrics: dict[str, Any]) -> str:
    return f"{metrics['letter_error_rate']:.1f}% letter error, {metrics['error_rate']:.1f}% word error"


def measure(bench: Bench) -> Iterator[Row]:
    for name, data in (
        ("czech-10-minutes", bench.sample("czech/train", 10)),
        ("czech-all", bench.corpora / "czech/train"),
    ):
        yield Row(f"train {name}", train(bench, name, data)["wall"], errors(decode(bench, name)))
