"""What the untranscribed rest of Mboshi adds to ten transcribed minutes. All the models have a linear projection."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.accuracy.mboshi import ENCODERS, LINEAR, utterances
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def closed(bench: Bench, encoder: str, share: str) -> list[object]:
    known, everything = utterances(bench, "ten-minutes"), utterances(bench, share)
    partly = [*known, *(replace(u, text=None) for u in everything if u not in known)]
    keys = f"encoder={encoder}", f"test={bench.corpora / 'mboshi/test'}", LINEAR
    runs = {"alone": (known, "transcripts"), "rest": (partly, "auto"), "all": ({*known, *everything}, "transcripts")}
    alone, with_rest, whole = (
        bench.command(
            f"{name}-{encoder}", "train", f"data={bench.table(f'{name}-{share}', own)}", f"supervision={how}", *keys
        )["letter_error_rate"]
        for name, (own, how) in runs.items()
    )
    return [encoder, share, alone, with_rest, whole, 100 * (alone - with_rest) / (alone - whole)]


def measure(bench: Bench) -> Iterator[Table]:
    header = ["encoder", "archive", "ten minutes", "with the rest", "all transcribed", "% of the gap closed"]
    yield Table("Letter error", header, [closed(bench, ENCODERS[1], "all"), closed(bench, ENCODERS[0], "one-hour")])
