"""Whole commands beside those of the first release, each with cached features and compiled kernels."""

import io
import shutil
import subprocess
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench, Row
from benchmarks.selection import half_of_pool, sentences
from ssa.files import default_cache, write_lines

RELEASE = "71b5f7c"


def released(bench: Bench) -> Bench:
    out = bench.out / RELEASE
    if not (out / "source").exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[1])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(out / "source", filter="data")
    return Bench(bench.corpora, out, out / "source")


def warm_up(bench: Bench) -> None:
    bench.command("mono", "train", f"data={bench.corpora / 'librispeech/train'}", "recipe=mono")
    bench.command("warm", "train", f"data={bench.corpora / 'an4'}", "recipe=sat")
    bench.command("warm-test", "decode", f"data={bench.corpora / 'an4'}", f"model={bench.out / 'warm'}")


def decoded(bench: Bench) -> dict[str, Any]:
    shutil.rmtree((bench.out / "cache" if bench.source else default_cache()) / "graphs", ignore_errors=True)
    return bench.command("sat-dev", "decode", f"model={bench.out / 'sat'}", f"data={bench.corpora / 'librispeech/dev'}")


def recipe(ours: Bench, theirs: Bench) -> Iterator[Row]:
    keys = "train", f"data={ours.corpora / 'librispeech/train'}", "recipe=sat"
    trained = [bench.command("sat", *keys) for bench in (ours, theirs)]
    tested = [decoded(bench) for bench in (ours, theirs)]
    errors = [f"{test['error_rate']:.2f}% word error" for test in tested]
    for task, runs, figure in (
        ("train sat, 5.3 h", trained, "wall"),
        ("build its word graph", tested, "graph_seconds"),
        ("decode 2.7 h in two passes", tested, "search_seconds"),
    ):
        results = [f"{error}; {run['gigabytes']:.2f} GB" for error, run in zip(errors, runs)]
        yield Row(task, runs[0][figure], results[0], RELEASE, runs[1][figure], results[1])


def selection(ours: Bench, theirs: Bench) -> Iterator[Row]:
    pool, runs = ours.out / "pool.txt", []
    write_lines(pool, sentences(ours, ours.model("mono"), 1_000_000)[:185_000])
    for bench in (ours, theirs):
        half_of_pool(bench, pool, 1)
        runs.append(half_of_pool(bench, pool))
    results = [f"divergence {run['divergence'][-1][1]:.4f}" for run in runs]
    yield Row("select half of 185,000 sentences", runs[0]["wall"], results[0], RELEASE, runs[1]["wall"], results[1])


def measure(bench: Bench) -> Iterator[Row]:
    both = bench, released(bench)
    for version in both:
        warm_up(version)
    yield from recipe(*both)
    yield from selection(*both)
