"""Ten minutes of Mboshi, which no encoder has heard: on each kind of features, without and with more text."""

from collections.abc import Iterator
from pathlib import Path

import ssa
from benchmarks.bench import Bench
from ssa.reports.tables import Table
from ssa.storage.files import write_lines

_FEATURES = {
    "w2v-bert-2.0": ["encoder=w2v-bert-2.0", "features.encoder_layers=[6,8,10,12]"],
    "whisper-base": ["encoder=whisper-base"],
    "cepstra": [],
}


def ten_minutes_and_all_text(bench: Bench) -> tuple[Path, Path]:
    root = bench.corpora / "mboshi"
    names = set((root / "ten-minutes.list").read_text(encoding="utf-8").split())
    utterances = ssa.read_corpus(root / "train").utterances
    write_lines(text := bench.out / "mboshi.txt", (u.text or "" for u in utterances))
    return bench.table("mboshi-10-minutes", (u for u in utterances if u.file.stem in names)), text


def measure(bench: Bench) -> Iterator[Table]:
    (data, text), rows = ten_minutes_and_all_text(bench), []
    for name, features in _FEATURES.items():
        for more in ([], [f"text={text}"]):
            keys = [f"data={data}", f"test={bench.corpora / 'mboshi/test'}", *features, *more]
            found = bench.command(f"mboshi-{name}{'-text' * len(more)}", "train", *keys)
            rates = (found[f"{unit}error_rate"] for unit in ("letter_", "toneless_letter_", ""))
            rows.append([name, bool(more), *rates, found["cpu"], found["gigabytes"]])
    header = ["features", "text=", "letter error %", "without tone", "word error %", "processor seconds", "GB"]
    yield Table("Mboshi from ten minutes", header, rows)
