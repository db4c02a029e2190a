"""What the untranscribed rest of Mboshi adds to ten transcribed minutes, on w2v-BERT."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.accuracy.mboshi import ENCODERS, model, utterances
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    known, encoder = utterances(bench, "ten-minutes"), ENCODERS[0]
    partly = bench.table("partly", [*known, *(replace(u, text=None) for u in utterances(bench) if u not in known)])
    bench.command("with-rest", "train", f"data={partly}", f"encoder={encoder}", "supervision=auto")
    found = [
        bench.command("rest-test", "decode", f"model={folder}", f"data={bench.corpora / 'mboshi/test'}")
        for folder in (model(bench, "ten-minutes", encoder), bench.out / "with-rest", model(bench, "all", encoder))
    ]
    rates = {
        unit: [own[key] for own in found] for unit, key in (("letters", "letter_error_rate"), ("words", "error_rate"))
    }
    rows = [[unit, few, rest, whole, 100 * (few - rest) / (few - whole)] for unit, (few, rest, whole) in rates.items()]
    yield Table("Error %", ["of", "ten minutes", "with the rest", "all transcribed", "% of the gap closed"], rows)
