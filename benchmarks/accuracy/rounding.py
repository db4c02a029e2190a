"""What eight bits cost: a model that was trained on frames in integers recognises those, and exact ones."""

from collections.abc import Iterator
from unittest.mock import patch

import ssa
from benchmarks.accuracy.mboshi import ENCODERS, model
from benchmarks.bench import Bench
from ssa.features.encoders import loading, running
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    whole, rows = ssa.read_corpus(bench.corpora / "mboshi/test"), []
    for encoder, every in zip(ENCODERS, (2, 1)):
        folder, test = model(bench, "ten-minutes", encoder), whole.only(whole.utterances[::every])
        rounded = ssa.load(folder).evaluate(test, cache_layers=True)
        with (
            patch.object(loading, "has_fast_integers", lambda _: False),
            patch.object(running, "has_fast_bfloat16", lambda _: False),
        ):
            exact = ssa.load(folder, cache=bench.out / "exact-frames").evaluate(test)
        rows.append([encoder, len(test.utterances), rounded.letter_error_rate, exact.letter_error_rate])
    yield Table("Letter error %", ["encoder", "utterances", "in integers", "in float32"], rows)
