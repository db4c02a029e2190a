"""What `english` loses on conversations of LibriSpeech's voices when it must find the turns itself."""

from collections.abc import Iterator

import ssa
from benchmarks.accuracy.speakers import conversation
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench, seeds: range = range(5), minutes: float = 20) -> Iterator[Table]:
    system, said, heard = ssa.load("english"), dict[str, list[str]](), dict[str, dict[str, list[str]]]()
    for seed in seeds:
        audio, turns = conversation(bench, seed, 2 + seed % 5, minutes)
        said[audio.stem] = [word for turn in turns for word in system.model.lexicon.tokenize(turn.text or "")]
        results = {
            "given": system.transcribe(ssa.Corpus(audio, tuple(turns)))[audio.stem],
            "found": system.transcribe(audio),
        }
        for name, transcript in results.items():
            heard.setdefault(name, {})[audio.stem] = list(system.model.lexicon.tokenize(transcript.text))
    totals = {name: ssa.score(said, own).total for name, own in heard.items()}
    rows = [[name, total.tokens, total.error_rate] for name, total in totals.items()]
    yield Table("English conversations", ["turns", "words", "word error %"], rows)
