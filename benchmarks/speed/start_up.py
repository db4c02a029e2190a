"""Aligning one sentence, where nearly all the time goes into starting."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from statistics import median
from unittest.mock import patch

import ssa
from benchmarks.bench import Bench, Row, timed

_RUNS = 7


def _import_torch() -> float:
    return timed(lambda: subprocess.run([sys.executable, "-c", "import torch"], check=True), 1)[0]


def measure(bench: Bench) -> Iterator[Row]:
    sentence = bench.table("one-sentence", ssa.read_corpus(bench.corpora / "librispeech/dev").utterances[1:2])
    bench.model("sat")

    def aligned(model: str, *keys: str) -> float:
        return float(bench.command("one-sentence", "align", f"data={sentence}", f"model={model}", *keys)["wall"])

    for name, model in (("sat", str(bench.out / "sat")), ("english-mfcc",) * 2, ("english",) * 2):
        aligned(model)
        ours, torch_alone = map(median, zip(*((aligned(model), _import_torch()) for _ in range(_RUNS))))
        yield Row(f"align one sentence again, {name}", ours, "", "import torch", torch_alone)
        with tempfile.TemporaryDirectory() as empty:
            yield Row(f"the same with no cached features, {name}", aligned(model, f"cache={empty}"))
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        yield Row("the first run, which compiles the kernels", aligned(str(bench.out / "sat")))
