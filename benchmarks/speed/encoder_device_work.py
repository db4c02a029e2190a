"""What training on ten minutes of Mboshi would leave to the host of a GPU: from the audio, and from cached frames."""

from collections.abc import Iterator
from functools import partial

import ssa
from benchmarks.accuracy.mboshi import ENCODERS, utterances
from benchmarks.bench import Bench, Row
from benchmarks.speed.device_work import Work, shares
from ssa.storage.files import default_cache


def measure(bench: Bench) -> Iterator[Row]:
    corpus = ssa.Corpus(bench.corpora / "mboshi/train", tuple(utterances(bench, "ten-minutes")))

    def encoding(encoder: str, device: str) -> Work:
        return partial(ssa.Speech.load, corpus, encoder=encoder, device=device)

    def training(encoder: str, device: str) -> Work:
        return partial(ssa.train, ssa.Speech.load(corpus, cache=default_cache(), encoder=encoder), device=device)

    steps = {"train: encode with": encoding, "train: learn from": training}
    return shares((f"{step} {name}", 1 / 6, partial(work, name)) for name in ENCODERS for step, work in steps.items())
