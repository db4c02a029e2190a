"""Ten minutes of two Mboshi voices; the third is tested before and after adapting with no transcript."""

from collections.abc import Iterator
from dataclasses import replace

import ssa
from benchmarks.accuracy.mboshi import ENCODERS, utterances
from benchmarks.bench import Bench
from ssa.reports.tables import Table

_NEW = "kouarata"  # a quarter of the speech; leaving out the main voice would leave little to train on


def measure(bench: Bench) -> Iterator[Table]:
    tested = [u for u in ssa.read_corpus(bench.corpora / "mboshi/test").utterances if u.speaker == _NEW]
    test, hour = bench.table("new-voice", tested), utterances(bench, "one-hour")
    others = bench.table("other-voices", (utterance for utterance in hour if utterance.speaker != _NEW))
    bench.command("two-voices", "train", f"data={others}", f"encoder={ENCODERS[0]}", "minutes=10")
    keys = f"model={bench.out / 'two-voices'}", f"data={test}"
    hidden = bench.table("new-voice-hidden", (replace(utterance, text=None) for utterance in tested))
    bench.command("new-voice-profile", "adapt", keys[0], f"data={hidden}", "supervision=auto")
    found = {
        "before": bench.command("new-voice-before", "decode", *keys),
        "after": bench.command("new-voice-after", "decode", *keys, f"profiles={bench.out / 'new-voice-profile'}"),
    }
    rows = [[name, own["letter_error_rate"], own["error_rate"]] for name, own in found.items()]
    yield Table("A new voice", ["adapting", "letter error %", "word error %"], rows)
