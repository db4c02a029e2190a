"""The encoders on a minute of Mboshi, beside the same layers under transformers in the same batches and threads."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import torch
import transformers
from torch import Tensor

import ssa
from benchmarks.accuracy.mboshi import ENCODERS
from benchmarks.bench import Bench, Row, timed
from ssa.corpus.audio import read_audio
from ssa.features.encoders.encoder import RATE, Encoder, first_output
from ssa.features.encoders.hub import find_files
from ssa.features.encoders.loading import find_weights, settled
from ssa.features.encoders.networks import quietly
from ssa.features.encoders.running import Runner
from ssa.features.encoders.w2v_bert import filter_banks
from ssa.features.encoders.wav2vec2 import Wav2Vec2
from ssa.features.encoders.whisper import Whisper


class _TheirW2vBert(Wav2Vec2):
    def embed(self, wave: Tensor) -> Tensor:
        return first_output(self.network.feature_projection(filter_banks(wave))).float()


class _TheirWhisper(Whisper):
    bears_rounding = False


def _theirs(name: str, layers: Sequence[int]) -> Encoder:
    """`Runner` gives it bfloat16 where the processor has that."""
    with quietly():
        model: Any = transformers.AutoModel.from_pretrained(find_files(name).folder, dtype=torch.float32)
    return (_TheirWhisper if "whisper" in name else _TheirW2vBert)(model, layers)


def _encode(runner: Runner, waves: Sequence[Tensor]) -> int:
    return sum(frames.shape[1] for _, frames in runner((str(number), wave) for number, wave in enumerate(waves)))


def measure(bench: Bench) -> Iterator[Row]:
    waves = [read_audio(u, RATE) for u in ssa.read_corpus(bench.corpora / "mboshi/test").utterances[::25]]
    seconds, settings, cpu = sum(map(len, waves)) / RATE, ssa.FeatureSettings(), torch.device("cpu")
    for name in ENCODERS:
        layers = settled(settings, weights := find_weights(settings, name)).encoder_layers
        ours, theirs = (
            timed(partial(_encode, Runner(load(layers), cpu), waves), repeats=2)[0]
            for load in (weights.load, partial(_theirs, name))
        )
        yield Row(f"encode with {name}", ours, f"{60 * ours / seconds:.1f} min an hour", "transformers", theirs)
