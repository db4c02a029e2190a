"""Ten minutes of Mboshi: on each kind of features, without and with more text."""

from collections.abc import Iterator

from benchmarks.accuracy.mboshi import ENCODERS, table, train
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    rows = [train(bench, "ten-minutes", encoder, text=text) for encoder in ENCODERS for text in (False, True)]
    yield table("Mboshi from ten minutes", [*rows, train(bench, "ten-minutes", None)])
