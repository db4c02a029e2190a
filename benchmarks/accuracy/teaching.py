"""A model on w2v-BERT teaches one on whisper-base: ten transcribed minutes of Mboshi, and two hours without text."""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.accuracy.mboshi import ENCODERS, model, utterances
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    test, known = bench.corpora / "mboshi/test", utterances(bench, "ten-minutes")
    rest = [replace(utterance, text=None) for utterance in utterances(bench)[::2] if utterance not in known]
    models = {encoder: model(bench, "ten-minutes", encoder) for encoder in ENCODERS}
    keys = f"data={bench.table('half-transcribed', [*known, *rest])}", f"encoder={ENCODERS[1]}"
    bench.command("taught", "train", *keys, f"partner={models[ENCODERS[0]]}")
    rows = []
    for name, folder in (models | {f"{ENCODERS[1]}, taught": bench.out / "taught"}).items():
        found = bench.command("taught-test", "decode", f"model={folder}", f"data={test}")
        rows.append([name, found["letter_error_rate"], found["error_rate"]])
    yield Table("Teaching a quick model", ["model", "letter error %", "words"], rows)
