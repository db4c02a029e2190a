"""What training on ten minutes of Mboshi would leave to the host of a GPU: from the audio, and from cached frames.

The recipe's last stage is left out, which would learn adapters on a GPU and nothing on a CPU.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import ssa
from benchmarks.accuracy.mboshi import ENCODERS, utterances
from benchmarks.bench import Bench, Row
from benchmarks.speed.device_work import Work, shares
from ssa.storage.files import default_cache


def measure(bench: Bench) -> Iterator[Row]:
    corpus = ssa.Corpus(bench.corpora / "mboshi/train", tuple(utterances(bench, "ten-minutes")))

    whole = ssa.read_recipe("encoder")
    recipe = replace(whole, stages=whole.stages[:-1])

    def encoding(encoder: str, device: str) -> Work:
        return partial(ssa.Speech.load, corpus, encoder=encoder, device=device)

    def training(encoder: str, device: str) -> Work:
        return partial(
            ssa.train, ssa.Speech.load(corpus, cache=default_cache(), encoder=encoder), recipe=recipe, device=device
        )

    steps = {"train: encode with": encoding, "train: learn from": training}
    return shares((f"{step} {name}", 1 / 6, partial(work, name)) for name in ENCODERS for step, work in steps.items())
