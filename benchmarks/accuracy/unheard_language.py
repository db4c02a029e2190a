"""Ten minutes of Mboshi: on each kind of features, without and with more text, and with adapters."""

from collections.abc import Iterator

from benchmarks.accuracy.mboshi import ENCODERS, table, train
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    rows = [train(bench, "ten-minutes", encoder, text=text) for encoder in ENCODERS for text in (False, True)]
    rows += [train(bench, "ten-minutes", ENCODERS[0], adapters=True), train(bench, "ten-minutes", None)]
    yield table("Mboshi from ten minutes", rows)
