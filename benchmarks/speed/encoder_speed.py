"""Whole commands on whisper-base with an empty cache, beside Whisper base's own decoder."""

import tempfile
from collections.abc import Iterator

import ssa
from benchmarks.accuracy.new_language import decode, errors, train
from benchmarks.bench import Bench, Row, timed
from benchmarks.peers import whisper

_TENTH = 6.63  # minutes of czech/train


def measure(bench: Bench) -> Iterator[Row]:
    sizes = {"10-minutes": bench.sample("czech/train", 10), "a-tenth": bench.sample("czech/train", _TENTH)}
    for name, data in (sizes | {"all": bench.corpora / "czech/train"}).items():
        with tempfile.TemporaryDirectory() as cold:
            trained = train(bench, f"cold-{name}", data, f"cache={cold}")
        yield Row(f"train on {name} of Czech", trained["wall"], f"{trained['gigabytes']:.2f} GB")
    with tempfile.TemporaryDirectory() as cold:
        ours = decode(bench, "cold-10-minutes", f"cache={cold}")

    test = ssa.read_corpus(bench.corpora / "czech/test").utterances
    lexicon, int8 = (
        ssa.Model.load(bench.out / "cold-10-minutes").lexicon,
        whisper.converted(bench.out / "faster-whisper"),
    )
    peers = {
        "transformers": lambda: whisper.transcribe(*whisper.load(), test, "cs"),
        "faster-whisper, int8": lambda: whisper.transcribe_faster(int8, test, "cs"),
    }
    for peer, work in peers.items():
        seconds, texts = timed(work, repeats=1)
        words, letters = whisper.error_rates(test, texts, lexicon)
        quality = errors({"letter_error_rate": letters, "error_rate": words})
        yield Row("transcribe czech/test", ours["wall"], errors(ours), peer, seconds, quality)
