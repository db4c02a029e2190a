"""Whole commands beside those of the first release, each with cached features and compiled kernels."""

import io
import shutil
import subprocess
import tarfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench, Row
from benchmarks.speed.selection import sentences
from ssa.storage.files import default_cache, write_lines

RELEASE = "71b5f7c"
Metrics = dict[str, Any]


def released(bench: Bench) -> Bench:
    out = bench.out / RELEASE
    if not (out / "source").exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[2])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(out / "source", filter="data")
    return Bench(bench.corpora, out, out / "source")


def warm_up(bench: Bench) -> None:
    bench.command("mono", "train", f"data={bench.corpora / 'librispeech/train'}", "recipe=mono")
    bench.command("warm", "train", f"data={bench.corpora / 'an4'}", "recipe=sat")
    bench.command("warm-test", "decode", f"data={bench.corpora / 'an4'}", f"model={bench.out / 'warm'}")


def _in_turns(both: tuple[Bench, Bench], run: Callable[[Bench], Metrics], figure: str) -> list[Metrics]:
    """The better of two runs of each. They take turns, so that a busy spell of the machine does not fall on one."""
    rounds = [[run(bench) for bench in both] for _ in range(2)]
    return [min(runs, key=lambda metrics: metrics[figure]) for runs in zip(*rounds)]


def _row(task: str, runs: list[Metrics], figure: str, results: Sequence[str] = ("", "")) -> Row:
    ours, theirs = (f"{result}{run['gigabytes']:.2f} GB" for result, run in zip(results, runs))
    return Row(task, runs[0][figure], ours, RELEASE, runs[1][figure], theirs)


def _decoded(bench: Bench, *keys: str) -> Metrics:
    data = bench.corpora / "librispeech/dev"
    return bench.command("sat-dev", "decode", f"model={bench.out / 'sat'}", f"data={data}", *keys)


def _with_new_graph(bench: Bench) -> Metrics:
    shutil.rmtree((bench.out / "cache" if bench.source else default_cache()) / "graphs", ignore_errors=True)
    return _decoded(bench, "speakers=1089")


def recipe(both: tuple[Bench, Bench]) -> Iterator[Row]:
    keys = "train", f"data={both[0].corpora / 'librispeech/train'}", "recipe=sat"
    yield _row("train sat, 5.3 h", _in_turns(both, lambda bench: bench.command("sat", *keys), "wall"), "wall")
    yield _row("build its word graph", _in_turns(both, _with_new_graph, "graph_seconds"), "graph_seconds")
    tested = [_decoded(bench) for bench in both]
    errors = [f"{test['error_rate']:.2f}% word error; " for test in tested]
    yield _row("decode 2.7 h in two passes", tested, "search_seconds", errors)


def _half_of_pool(bench: Bench, pool: Path) -> Metrics:
    keys = f"model={bench.out / 'mono'}", f"data={bench.corpora / 'librispeech/dev'}", f"pool={pool}", "size=92500"
    return bench.command("half", "select", *keys, "target=training", "criterion=kld", "unit=triphone")


def selection(both: tuple[Bench, Bench]) -> Iterator[Row]:
    write_lines(pool := both[0].out / "pool.txt", sentences(both[0], both[0].model("mono"), 1_000_000)[:185_000])
    runs = _in_turns(both, lambda bench: _half_of_pool(bench, pool), "wall")
    divergences = [f"divergence {run['divergence'][-1][1]:.4f}; " for run in runs]
    yield _row("select half of 185,000 sentences", runs, "wall", divergences)


def measure(bench: Bench) -> Iterator[Row]:
    both = bench, released(bench)
    for version in both:
        warm_up(version)
    yield from recipe(both)
    yield from selection(both)
