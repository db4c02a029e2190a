"""Czech on w2v-BERT, and ten minutes of it on a larger Whisper and on an encoder that has heard only English."""

from collections.abc import Iterator

from benchmarks.accuracy.new_language import decode, errors, train
from benchmarks.bench import Bench, Row


def measure(bench: Bench) -> Iterator[Row]:
    for encoder in ("w2v-bert-2.0", "whisper-small", "wav2vec2-base-960h"):
        trained = train(bench, f"czech-{encoder}", bench.sample("czech/train", 10), encoder=encoder)
        yield Row(f"train on {encoder}", trained["wall"], errors(decode(bench, f"czech-{encoder}")))
    trained = train(bench, "czech-all-w2v-bert", bench.corpora / "czech/train", encoder="w2v-bert-2.0")
    yield Row("train on w2v-bert-2.0, all", trained["wall"], errors(decode(bench, "czech-all-w2v-bert")))
