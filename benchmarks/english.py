"""LibriSpeech on whisper-base, from ten minutes and from 5.3 hours, with its general language model."""

from collections.abc import Iterator

from benchmarks.bench import Bench, Row


def measure(bench: Bench) -> Iterator[Row]:
    books = bench.corpora / "librispeech"
    for name, data in (("english-10-minutes", bench.sample("librispeech/train", 10)), ("english-all", books / "train")):
        trained = bench.command(
            name, "train", f"data={data}", f"lexicon={books / 'lexicon.txt.gz'}", "encoder=whisper-base"
        )
        decoded = bench.command(
            f"{name}-dev", "decode", f"model={bench.out / name}", f"data={books / 'dev'}", f"lm={books / 'lm.arpa.gz'}"
        )
        yield Row(f"train {name}", trained["wall"], f"{decoded['error_rate']:.1f}% word error")
