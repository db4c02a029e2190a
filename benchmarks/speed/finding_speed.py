"""The size of the index of Mboshi's four hours, and the time to search it, and ten times as much."""

import random
import time
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.accuracy.terms import SHORTEST, model_of, training_words
from benchmarks.bench import Bench
from ssa.keywords.index import Index
from ssa.reports.tables import Table


def _repeated(index: Index, times: int) -> Index:
    recordings = {
        f"{name}-{copy}": own._replace(pieces=tuple(piece._replace(recording=f"{name}-{copy}") for piece in own.pieces))
        for copy in range(times)
        for name, own in index.recordings.items()
    }
    return replace(index, recordings=recordings)


def measure(bench: Bench) -> Iterator[Table]:
    system, folder = model_of(bench, "one-hour", "whisper-base"), bench.out / "index-train-one-hour-whisper-base"
    system.index(bench.corpora / "mboshi/train", index=folder)
    began, index = time.process_time(), system.index(folder)
    loading, hours = time.process_time() - began, index.seconds / 3600
    size = sum(file.stat().st_size for file in folder.iterdir()) / 1e6
    yield Table("The index", ["hours", "MB an hour", "processor seconds to load"], [[hours, size / hours, loading]])

    words = sorted(word for word in training_words(bench, system.model) if len(word) >= SHORTEST)
    terms, rows = random.Random(0).sample(words, 100), []
    system.find(index.only(list(index.recordings)[:10]), terms)  # which compiles the kernel
    for times in (1, 10):
        archive = _repeated(index, times)
        began, processor, hits = time.perf_counter(), time.process_time(), system.find(archive, terms).hits
        rows.append([times * hours, len(hits), time.perf_counter() - began, time.process_time() - processor])
    yield Table("100 terms", ["hours", "hits", "seconds", "processor seconds"], rows)
