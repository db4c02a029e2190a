"""Ten minutes of Mboshi on whisper-base, with no key that says how it is written."""

from collections.abc import Iterator

import ssa
from benchmarks.bench import Bench
from ssa.reports.tables import Table
from ssa.storage.files import write_lines

_RATES = ("letter_error_rate", "toneless_letter_error_rate", "error_rate", "toneless_word_error_rate")


def measure(bench: Bench) -> Iterator[Table]:
    root = bench.corpora / "mboshi"
    names = set((root / "ten-minutes.list").read_text(encoding="utf-8").split())
    utterances = ssa.read_corpus(root / "train").utterances
    data = bench.table("mboshi-10-minutes", (u for u in utterances if u.file.stem in names))
    write_lines(text := bench.out / "mboshi.txt", (u.text or "" for u in utterances))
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
