"""Ten minutes of Mboshi on whisper-base, with no key that says how it is written."""

from collections.abc import Iterator

from benchmarks.accuracy.mboshi import all_text, utterances
from benchmarks.bench import Bench
from ssa.reports.tables import Table

_RATES = ("letter_error_rate", "toneless_letter_error_rate", "error_rate", "toneless_word_error_rate")


def measure(bench: Bench) -> Iterator[Table]:
    root, text = bench.corpora / "mboshi", all_text(bench)
    data = bench.table("mboshi-ten-minutes", utterances(bench, "ten-minutes"))
    bench.command("mboshi", "train", f"data={data}", "encoder=whisper-base")
    rows = []
    for name, lm in (("subwords", "subwords"), ("text", text)):
        found = bench.command(
            f"mboshi-{name}", "decode", f"model={bench.out / 'mboshi'}", f"data={root / 'test'}", f"lm={lm}"
        )
        problems = bench.out / f"mboshi-{name}/problems.csv"
        unpronounced = problems.read_text(encoding="utf-8").count("no pronunciation") if problems.exists() else 0
        rows.append([name, *(found[rate] for rate in _RATES), unpronounced])
    yield Table(
        "Mboshi", ["lm", "letter error %", "without tone", "word error %", "without tone", "unpronounced"], rows
    )
