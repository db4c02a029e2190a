"""The encoders on a few minutes of Mboshi, beside their peers and this processor's peak rate for matrix products.

To allow only AVX2 on a processor that has more, set ATEN_CPU_CAPABILITY=avx2, ONEDNN_MAX_CPU_ISA=AVX2,
MKL_ENABLE_INSTRUCTIONS=AVX2, CT2_FORCE_CPU_ISA=AVX2, NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import torch
from torch import Tensor, nn

import ssa
from benchmarks.accuracy.mboshi import ENCODERS
from benchmarks.bench import Bench, timed
from benchmarks.peers.encoders import Encode, peers
from ssa.corpus.audio import read_audio
from ssa.features.encoders.encoder import RATE, Encoder, frame_count
from ssa.features.encoders.integers import IntegerLinear, OneDnn, rounded_weights
from ssa.features.encoders.loading import find_weights, settled
from ssa.features.encoders.running import Runner
from ssa.features.encoders.w2v_bert import filter_banks
from ssa.features.encoders.whisper import Whisper
from ssa.reports.tables import Table
from ssa.threads import in_parallel

_SIZE, _CPU = 1024, torch.device("cpu")
_WEIGHTS = {"w2v-bert-2.0": 18 * 23 * 1024**2, "whisper-base": 6 * 12 * 512**2}  # that each frame meets in the layers


def _peak(multiply: Callable[[Tensor], Tensor], kind: torch.dtype = torch.float32) -> float:
    """Billions of operations a second: the sum over the cores of each one's quickest product, while all are at work."""
    product, cores = partial(multiply, torch.randn(_SIZE, _SIZE).to(kind)), range(torch.get_num_threads())
    return sum(2 * _SIZE**3 / seconds / 1e9 for seconds in in_parallel(lambda _: timed(product, 100)[0], cores))


def _peaks() -> dict[str, float]:
    weights, bias = torch.randn(_SIZE, _SIZE), torch.zeros(_SIZE)
    return {
        "float32": _peak(partial(nn.functional.linear, weight=weights)),
        "bfloat16": _peak(partial(nn.functional.linear, weight=weights.bfloat16()), torch.bfloat16),
        "int8, oneDNN": _peak(OneDnn(*rounded_weights(weights), bias)),
        "int8, ssa": _peak(IntegerLinear(*rounded_weights(weights), bias)),
    }


def _spectra(encoder: Encoder, wave: Tensor) -> Tensor:
    spectra = encoder.log_mel(nn.functional.pad(wave, (0, RATE // 2))) if isinstance(encoder, Whisper) else None
    return (filter_banks(wave) if spectra is None else spectra)[None].contiguous()


def _by_peer(encode: Encode, encoder: Encoder, waves: Sequence[Tensor]) -> list[object]:
    return list(in_parallel(lambda wave: encode(_spectra(encoder, wave)), waves))


def _rows(bench: Bench, name: str, waves: Sequence[Tensor], peak: float, rounds: int) -> Iterator[list[object]]:
    layers = settled(ssa.FeatureSettings(), weights := find_weights(ssa.FeatureSettings(), name)).encoder_layers
    runner, minutes = Runner(encoder := weights.load(layers, _CPU), _CPU), sum(map(len, waves)) / RATE / 60
    ways: dict[str, Callable[[], object]] = {
        "ssa": lambda: list(runner((str(n), wave) for n, wave in enumerate(waves)))
    }
    for peer, encode in peers(name, max(layers), _spectra(encoder, waves[0]), bench.out / f"peers-{name}"):
        ways[peer] = partial(_by_peer, encode, encoder, waves)
    turns = [[timed(way, 1)[0] for way in ways.values()] for _ in range(rounds)]  # so that all meet the same noise
    ours, *others = map(min, zip(*turns))
    rate = 2 * _WEIGHTS[name] * sum(frame_count(len(wave)) for wave in waves) / ours / 1e9
    yield [name, "ssa", ours / minutes, None, 100 * rate / peak]
    yield from ([name, peer, theirs / minutes, theirs / ours, None] for peer, theirs in zip(list(ways)[1:], others))


def measure(bench: Bench) -> Iterator[Table]:
    peaks = _peaks()
    yield Table("Matrix products", ["precision", "billion operations a second"], list(map(list, peaks.items())))
    utterances = ssa.read_corpus(bench.corpora / "mboshi/test").utterances
    header = ["encoder", "run by", "minutes for an hour", "ssa is as fast, times", "% of the peak"]
    for name, every, rounds in zip(ENCODERS, (25, 5), (2, 5)):
        waves = sorted((read_audio(utterance, RATE) for utterance in utterances[::every]), key=len, reverse=True)
        yield Table("Encoding", header, list(_rows(bench, name, waves, max(peaks.values()), rounds)))
