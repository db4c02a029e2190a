"""Training on shares of Mboshi, which no encoder has heard, and testing on all of its test set."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rapidfuzz.distance import Levenshtein

import ssa
from benchmarks.bench import Bench
from ssa.corpus.utterances import Utterance
from ssa.reports.tables import Table
from ssa.storage.files import write_lines
from ssa.text.reading import read_text

ENCODERS = "w2v-bert-2.0", "whisper-base"
LINEAR = "recipe.stages.6.projection=keep"
_RATES = {"letter_error_rate": "letter error %", "toneless_letter_error_rate": "without tone", "error_rate": "words"}


def utterances(bench: Bench, share: str = "all") -> list[Utterance]:
    """Of `ten-minutes`, `one-hour` or `all`."""
    found = list(ssa.read_corpus(bench.corpora / "mboshi/train").utterances)
    names = share != "all" and set((bench.corpora / f"mboshi/{share}.list").read_text(encoding="utf-8").split())
    return [utterance for utterance in found if not names or utterance.file.stem in names]


def all_text(bench: Bench) -> Path:
    write_lines(text := bench.out / "mboshi.txt", (utterance.text or "" for utterance in utterances(bench)))
    return text


def error_with_spaces(run: Path) -> float:
    """Letter error as it is usually published, where a space counts as a letter."""
    said, found = (
        {key: text.lower() for key, _, text in (line.partition(" ") for line in read_text(run / name).splitlines())}
        for name in ("ref.txt", "hyp.txt")
    )
    errors = sum(Levenshtein.distance(text, found.get(key, "")) for key, text in said.items())
    return 100 * errors / sum(map(len, said.values()))


def train(bench: Bench, share: str, encoder: str | None, *, text: bool = False, adapters: bool = False) -> list[Any]:
    """A row of `table`."""
    keys = [f"data={bench.table(f'mboshi-{share}', utterances(bench, share))}", f"test={bench.corpora / 'mboshi/test'}"]
    keys += [f"encoder={encoder}"] * bool(encoder) + [f"text={all_text(bench)}"] * text + ["recipe=adapters"] * adapters
    features = f"{encoder or 'cepstra'}{'-adapters' * adapters}"
    found = bench.command(name := f"mboshi-{share}-{features}{'-text' * text}", "train", *keys)
    rates = *(found[rate] for rate in _RATES), error_with_spaces(bench.out / name)
    return [features, text, *rates, found["wall"], found["gigabytes"]]


def model(bench: Bench, share: str, encoder: str) -> Path:
    """Its folder. It is trained if it is not there yet."""
    if not ((folder := bench.out / f"mboshi-{share}-{encoder}") / "model.json").exists():
        train(bench, share, encoder)
    return folder


def table(title: str, rows: Iterable[Sequence[Any]]) -> Table:
    return Table(title, ["features", "text=", *_RATES.values(), "with spaces", "seconds", "GB"], list(map(list, rows)))
