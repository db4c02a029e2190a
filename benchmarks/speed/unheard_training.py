"""From recordings of Mboshi to a model on w2v-BERT, with an empty cache: ten minutes, and all four hours."""

import tempfile
from collections.abc import Iterator

from benchmarks.accuracy.mboshi import ENCODERS, error_with_spaces, utterances
from benchmarks.bench import Bench, Row


def train(bench: Bench, share: str) -> Row:
    name, test = f"cold-mboshi-{share}", bench.corpora / "mboshi/test"
    with tempfile.TemporaryDirectory(dir=bench.out) as cold:
        data = bench.table(f"mboshi-{share}", utterances(bench, share))
        trained = bench.command(name, "train", f"data={data}", f"encoder={ENCODERS[0]}", f"cache={cold}")
    found = bench.command(f"{name}-test", "decode", f"model={bench.out / name}", f"data={test}")
    spaced = error_with_spaces(bench.out / f"{name}-test")
    errors = f"{spaced:.1f}% of letters and spaces, {found['error_rate']:.1f}% of words"
    return Row(f"train on {share}", trained["wall"], f"{trained['gigabytes']:.1f} GB; {errors}")


def measure(bench: Bench) -> Iterator[Row]:
    return (train(bench, share) for share in ("ten-minutes", "all"))
