"""An hour of Mboshi, on each encoder."""

from collections.abc import Iterator

from benchmarks.accuracy.mboshi import ENCODERS, table, train
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    yield table("Mboshi from an hour", [train(bench, "one-hour", encoder) for encoder in ENCODERS])
