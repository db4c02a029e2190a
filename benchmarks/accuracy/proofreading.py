"""`ssa check model=` on Mboshi's test set, with one word in twenty altered."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import ssa
from benchmarks.accuracy import mboshi
from benchmarks.accuracy.misspellings import KINDS, Planted, planted_at, with_mistakes
from benchmarks.accuracy.terms import model_of
from benchmarks.bench import Bench
from ssa import events
from ssa.corpus.utterances import Utterance
from ssa.reports.tables import Cell, Table

_ENCODER = "w2v-bert-2.0"


def _counts(system: ssa.System, corpus: ssa.Corpus, altered: Sequence[Utterance], planted: Planted) -> Counter[str]:
    """Of each kind, those in the most suspect tenth of the words; and how many of these have the right suggestion."""
    with events.collected():
        suspects = system.check(corpus.only(altered)).suspects
    tenth = set(suspects[: sum(len((utterance.text or "").split()) for utterance in altered) // 10])
    by_recording, counts = defaultdict(list), Counter(f"all {kind}" for kind, _ in planted.values())
    for word in sorted(suspects, key=lambda word: (word.start, word.end)):
        by_recording[word.recording].append(word)
    for utterance in altered:
        own, plain = by_recording[utterance.id], system.model.orthography.plain
        for word, mistake in zip(own, planted_at([plain(word.word) for word in own], utterance, planted)):
            if mistake and word in tenth:
                counts.update([mistake[0], *["mended"] * (plain(word.suggestion) == mistake[1])])
    return counts


def _row(name: str, counts: Counter[str]) -> list[Cell]:
    shares = (100 * counts[kind] / counts[f"all {kind}"] for kind in KINDS)
    mended = 100 * counts["mended"] / sum(counts[kind] for kind in KINDS)
    return [name, sum(counts[f"all {kind}"] for kind in KINDS), *shares, mended]


def measure(bench: Bench) -> Iterator[Table]:
    system, corpus = model_of(bench, "one-hour", _ENCODER), ssa.read_corpus(bench.corpora / "mboshi/test")
    plantings = [with_mistakes(corpus.utterances, seed) for seed in range(3)]
    counts = [_counts(system, corpus, *own) for own in plantings]
    rows = [_row("one hour", sum(counts, Counter[str]())), _row("the same, on the first planting", counts[0])]
    if not (misled := bench.out / "mboshi-with-mistakes").exists():
        data = bench.table(misled.name, [*mboshi.utterances(bench, "one-hour"), *plantings[0][0]])
        bench.command(misled.name, "train", f"data={data}", f"encoder={_ENCODER}", mboshi.LINEAR)
    rows.append(_row("one hour and that altered text", _counts(ssa.load(misled), corpus, *plantings[0])))
    header = ["trained on", "mistakes", *(f"{kind} %" for kind in KINDS), "with the right suggestion %"]
    yield Table("Planted mistakes among the most suspect tenth of the words", header, rows)
