"""What is kept of a recording in order to find its speech and its voices. It is read a few minutes at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy

from ssa.corpus.audio import SilenceError, duration
from ssa.corpus.levels import read_levelled
from ssa.corpus.utterances import Seconds, Utterance
from ssa.diarization.blocks import Blocks
from ssa.diarization.network import BANDS, DIM, voice_network
from ssa.features.mfcc import Mfcc
from ssa.settings.features import FeatureSettings

RATE, SHIFT = 16_000, 0.02
USUAL = FeatureSettings(sample_rate=RATE, frame_shift=SHIFT)
# A recogniser's cepstra are made to hide the voice. These resolve its harmonics.
_FINE = replace(USUAL, frame_length=0.04, mel_bins=BANDS, cepstra=BANDS)
_KEPT = 60  # of those, in a block
_AT_ONCE, _SURROUNDINGS = 120.0, 20.0  # seconds
_HARMONICS, _LATER = slice(3, 60), 0.14  # bands; seconds
_LOUD = 0.3  # of the way from the quietest to the loudest of the surroundings


@cache
def _analyser() -> tuple[Mfcc, np.ndarray]:
    """Also the matrix that turns its cepstra back into log mel bands."""
    mfcc = Mfcc(_FINE)
    return mfcc, mfcc.bands(np.eye(BANDS, dtype=np.float32))


def _fine_cepstra(utterance: Utterance) -> np.ndarray:
    try:
        return _analyser()[0](read_levelled(utterance, RATE)).numpy()
    except SilenceError:
        return np.zeros((0, BANDS), np.float32)


def _loud(energy: np.ndarray) -> np.ndarray:
    if not len(energy):
        return np.zeros(0, bool)
    smooth, window = scipy.ndimage.uniform_filter1d(energy, 3), round(_SURROUNDINGS / SHIFT)
    # Digital silence lies far below the room's noise, and must not set the level.
    quietest = np.maximum(scipy.ndimage.minimum_filter1d(smooth, window), np.percentile(smooth, 5))
    return smooth > quietest + _LOUD * (scipy.ndimage.maximum_filter1d(smooth, window) - quietest)


def loud_bands(utterance: Utterance) -> np.ndarray:
    """The log mel spectra that the network hears of it, (frames, bands). Raises `AudioError`."""
    fine = _fine_cepstra(utterance)
    return fine[_loud(fine[:, 0])] @ _analyser()[1]


def _held(fine: np.ndarray) -> np.ndarray:
    """For each frame, the correlation of its harmonics with those a moment later."""
    bands = fine @ _analyser()[1]
    peaks = (bands - scipy.ndimage.uniform_filter1d(bands, 7, 1))[:, _HARMONICS]
    peaks /= np.linalg.norm(peaks, axis=1, keepdims=True) + 1e-6
    return (peaks * np.roll(peaks, -round(_LATER / SHIFT), 0)).sum(1)


def _blocks(fine: np.ndarray, loud: np.ndarray, start: Seconds) -> Blocks:
    embeddings = voice_network().of_frames(fine[loud] @ _analyser()[1]) if loud.any() else fine[:0, :DIM]
    return Blocks.of(np.flatnonzero(loud), np.hstack([embeddings, fine[loud, :_KEPT]]), start, SHIFT)


def _parts(audio: Path, channel: int | None, length: Seconds) -> Iterator[tuple[Seconds, np.ndarray]]:
    """The start of each, and its cepstra, which follow on from those of the part before. There is at least one."""
    edges = np.linspace(0, int(length / SHIFT), max(1, math.ceil(length / _AT_ONCE)) + 1, dtype=int)
    for first, end in pairwise(edges.tolist()):
        part = Utterance("", "", audio, start=first * SHIFT, end=(end + 2) * SHIFT, channel=channel)
        found = _fine_cepstra(part)[: end - first]
        yield part.start, np.pad(found, ((0, end - first - len(found)), (0, 0)), "edge" if len(found) else "constant")


@dataclass(frozen=True)
class Sound:
    length: Seconds
    cepstra: np.ndarray  # (frames, cepstra), about as with the `USUAL` settings
    loud: np.ndarray  # (frames,) bool
    held: np.ndarray  # (frames,), near 1 in a note that is held
    blocks: Blocks

    @classmethod
    def of(cls, audio: Path, channel: int | None = None) -> "Sound":
        """Raises `AudioError`."""
        length, cepstra, loud, held, blocks = duration(audio), [], [], [], []
        for start, fine in _parts(audio, channel, length):
            cepstra.append(fine[:, : USUAL.cepstra] * (USUAL.mel_bins / BANDS) ** 0.5)
            loud.append(_loud(fine[:, 0]))
            held.append(_held(fine))
            blocks.append(_blocks(fine, loud[-1], start))
        return cls(length, np.concatenate(cepstra), np.concatenate(loud), np.concatenate(held), Blocks.joined(blocks))
