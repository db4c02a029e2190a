"""An hour of Mboshi, on each encoder, and with a context network."""

from collections.abc import Iterator

from benchmarks.accuracy.mboshi import ENCODERS, table, train
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    rows = [train(bench, "one-hour", encoder) for encoder in ENCODERS]
    yield table("Mboshi from an hour", [*rows, train(bench, "one-hour", ENCODERS[0], network=True)])
