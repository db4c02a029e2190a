"""Choosing the stretches to correct: for a transcript, for adapting, and from a hundred hours."""

import resource
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import ssa
from benchmarks.accuracy.seeds import lead, simulated
from benchmarks.bench import Bench, Row
from ssa.selection.expected_errors import ExpectedErrors
from ssa.selection.phrases import phrases_of
from ssa.storage.files import default_cache
from ssa.supervision.labelling.coverage import Covered

_TARGET = "target=corrections"


def transcript(bench: Bench) -> Iterator[Row]:
    """Without `test=`, only `random` depends on the seed."""
    total = bench.speech("librispeech/dev").seconds
    keys = _TARGET, f"data={bench.corpora / 'librispeech/dev'}", f"seconds={0.245 * total:.0f}"
    for name, seeds in (("doubt", (0,)), ("random", (0, 1, 2))):
        cell = simulated(bench, "correct", *keys, f"criterion={name}", seeds=seeds)
        before, share = cell.jobs[0]["before"]["error_rate"], (cell.mean("seconds") or 0) / total
        removed = f"{(cell.mean('gain') or 0) / before:.0%} of the errors, {cell.gain} of {before:.1f} points"
        yield Row(f"transcript, {name}", cell.jobs[0]["wall"], f"{share:.1%} of the speech removes {removed}")


def adapting(bench: Bench, model: str, name: str, test: int) -> Iterator[Row]:
    speech = bench.speech(name)
    pool = speech.seconds / len(speech.speakers) * (1 - test * len(speech.speakers) / len(speech.utterances))
    keys = _TARGET, f"data={bench.corpora / name}", f"model={model}", f"test={test}"
    budgets = {"doubt": 0.27 * pool, "random": 0.27 * pool, "longest": 10 * pool}
    cells = {c: simulated(bench, "adapt", *keys, f"criterion={c}", f"seconds={s:.1f}") for c, s in budgets.items()}
    for criterion, cell in cells.items():
        share, gain = (
            (cell.mean("seconds") or 0) / pool,
            (cell.mean("gain") or 0) / (cells["longest"].mean("gain") or 1),
        )
        result = (
            f"{share:.0%} of the speech gains {cell.gain}, {gain:.0%} of all; over random {lead(cell, cells['random'])}"
        )
        yield Row(f"adapting on {name}, {criterion}", cell.jobs[0]["wall"], result)


def hundred_hours(bench: Bench) -> Iterator[Row]:
    """Copies of a recognised corpus, with the confidences shuffled so that they differ."""
    model, chance = ssa.Model.load("english"), np.random.default_rng(0)
    speech = bench.speech("speechocean/target", model).without_text()
    recognized = ssa.Recognizer(model, cache=default_cache()).decode(speech)
    copies = {
        replace(u, id=f"{u.id}-{n}"): u for n in range(round(360_000 / speech.seconds)) for u in speech.utterances
    }
    large = replace(
        speech, utterances=tuple(copies), cepstra={c.id: speech.cepstra[u.id].copy() for c, u in copies.items()}
    )
    drafts = {
        copy.id: ssa.Hypothesis(
            [t._replace(confidence=t.confidence ** chance.uniform(0.5, 2)) for t in recognized[u.id].tokens]
        )
        for copy, u in copies.items()
    }
    began = time.perf_counter()
    phrases = phrases_of(large, drafts, Covered(large, []), ssa.Orthography())
    chosen = ExpectedErrors(model, phrases, [], is_voted=False).choose(
        ssa.SelectionSettings(criterion="doubt", seconds=36_000)
    )
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    yield Row(
        f"choose from {large.seconds / 3600:.0f} hours", seconds, f"{len(chosen)} of {len(phrases)}, {peak:.1f} GB"
    )


def measure(bench: Bench) -> Iterator[Row]:
    yield from hundred_hours(bench)
    yield from transcript(bench)
    bench.model("tri")
    yield from adapting(bench, str(bench.out / "tri"), "librispeech/dev", 15)
    yield from adapting(bench, str(bench.out / "tri"), "speechocean/target", 8)
