"""Training Czech on whisper-base when some of the speech, or all, has no transcript."""

from collections.abc import Iterator
from dataclasses import replace

import ssa
from benchmarks.accuracy import new_language
from benchmarks.bench import Bench, Row


def _letter_error(bench: Bench, name: str) -> float:
    return float(new_language.decode(bench, name)["letter_error_rate"])


def from_whisper(bench: Bench) -> Row:
    hidden = (replace(u, text=None) for u in ssa.read_corpus(bench.corpora / "czech/train").utterances)
    trained = new_language.train(bench, "czech-whisper", bench.table("czech-hidden", hidden), "partner=whisper-base")
    return Row("no transcripts", trained["wall"], f"{_letter_error(bench, 'czech-whisper'):.1f}% letter error")


def with_the_rest(bench: Bench, minutes: int) -> Row:
    everything, sample = ssa.read_corpus(bench.corpora / "czech/train").utterances, bench.sample("czech/train", minutes)
    known = {utterance.id for utterance in ssa.read_corpus(sample).utterances}
    partly = bench.table("czech-partly", (u if u.id in known else replace(u, text=None) for u in everything))
    new_language.train(bench, "czech-alone", sample)
    trained = new_language.train(bench, "czech-with-rest", partly, "supervision=auto")
    alone, both = (_letter_error(bench, name) for name in ("czech-alone", "czech-with-rest"))
    return Row(f"{minutes} minutes", trained["wall"], f"{alone:.1f}% letter error alone, {both:.1f}% with the rest")


def measure(bench: Bench) -> Iterator[Row]:
    yield from_whisper(bench)
    yield with_the_rest(bench, 5)
