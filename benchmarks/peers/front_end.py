"""MFCCs beside kaldi-native-fbank, from samples in memory, on the same cores."""

import time
from collections.abc import Iterator

import kaldi_native_fbank as knf
import numpy as np
import torch

import ssa
from benchmarks.bench import Bench, Row, timed
from ssa.corpus.audio import read_audio
from ssa.features.mfcc import Mfcc
from ssa.threads import in_parallel


def _by_peer(samples: list[float]) -> tuple[float, np.ndarray]:
    """Only the calls that compute are timed, not fetching the frames one by one."""
    options = knf.MfccOptions()
    options.frame_opts.dither = 0
    options.mel_opts.num_bins = 23
    options.use_energy = False
    peer, began = knf.OnlineMfcc(options), time.perf_counter()
    peer.accept_waveform(16000, samples)
    peer.input_finished()
    return time.perf_counter() - began, np.array([peer.get_frame(i) for i in range(peer.num_frames_ready)])


def measure(bench: Bench) -> Iterator[Row]:
    waves = list(
        in_parallel(
            lambda u: read_audio(u, 16000), ssa.read_corpus(bench.corpora / "librispeech/train").utterances[::12]
        )
    )
    mfcc = Mfcc(ssa.FeatureSettings(sample_rate=16000, dither=0))
    seconds, ours = timed(lambda: list(in_parallel(mfcc, waves)))
    times, theirs = zip(*(_by_peer((32768 * wave).tolist()) for wave in waves))
    gap = np.abs(torch.cat(ours).numpy() - np.concatenate(theirs)).mean()
    task = f"MFCCs of {sum(map(len, waves)) / 16000 / 60:.0f} min"
    ideal = sum(times) / torch.get_num_threads()
    yield Row(task, seconds, f"mean difference {gap:.1e}", "kaldi-native-fbank, one core's time over the cores", ideal)
