"""Learners of English: a model on whisper-base, adapted on ten utterances, beside Whisper base's own decoder."""

from collections.abc import Iterator

import ssa
from benchmarks.accuracy import english
from benchmarks.bench import Bench, Row, timed
from benchmarks.peers import whisper


def measure(bench: Bench) -> Iterator[Row]:
    books, target, model = bench.corpora / "librispeech", bench.corpora / "speechocean/target", bench.out / "learners"
    corpora = (ssa.read_corpus(bench.corpora / name) for name in ("librispeech/train", "speechocean/reference"))
    both = bench.table("books-and-learners", (utterance for corpus in corpora for utterance in corpus.utterances))
    english.train(bench, "learners", both)
    keys = (f"model={model}", f"data={target}", f"lm={books / 'lm.arpa.gz'}", "utterances=10", "test=10")
    adapted = bench.command("learners-adapted", "adapt", *keys)
    ours = f"{adapted['error_rate']:.1f}% word error; {adapted['before']['error_rate']:.1f}% unadapted"

    last_ten = [utterance for spoken in ssa.read_corpus(target).speakers.values() for utterance in spoken[-10:]]
    seconds, texts = timed(lambda: whisper.transcribe(*whisper.load(), last_ten, "en", batch=4), repeats=1)
    theirs = whisper.error_rates(last_ten, texts, ssa.Model.load(model).lexicon)[0]
    yield Row("adapt and test", adapted["wall"], ours, "Whisper base", seconds, f"{theirs:.1f}% word error")
