"""What is kept of a recording in order to find its speech and its voices. It is read a few minutes at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from ssa.corpus.audio import SilenceError, duration
from ssa.corpus.levels import read_levelled
from ssa.corpus.utterances import Seconds, Utterance
from ssa.features.mfcc import Mfcc
from ssa.settings.features import FeatureSettings
from ssa.transcript.timeline import Span

RATE, SHIFT = 16_000, 0.02
USUAL = FeatureSettings(sample_rate=RATE, frame_shift=SHIFT)
# A recogniser's cepstra are made to hide the voice. These resolve its harmonics.
_FINE = FeatureSettings(sample_rate=RATE, frame_shift=SHIFT, frame_length=0.04, mel_bins=80, cepstra=60)
_AT_ONCE, _SURROUNDINGS = 120.0, 20.0  # seconds
_LOUD = 0.3  # of the way from the quietest to the loudest of the surroundings
_BLOCK = 10  # loud frames


class Blocks(NamedTuple):
    """Runs of about a fifth of a second of loud frames, none of which spans a pause."""

    starts: np.ndarray  # seconds
    ends: np.ndarray
    weights: np.ndarray  # about 1, in proportion to the frames
    points: (
        np.ndarray
    )  # (blocks, dim): their mean cepstra, without the energy, which tells more of the sentence than the voice

    @property
    def middles(self) -> np.ndarray:
        return (self.starts + self.ends) / 2

    def within(self, spans: Sequence[Span]) -> np.ndarray:
        starts, ends = np.sort(np.reshape(spans, (-1, 2)), 0).T
        return starts.searchsorted(self.middles, "right") > ends.searchsorted(self.middles, "right")

    def only(self, chosen: np.ndarray) -> "Blocks":
        return Blocks(*(field[chosen] for field in self))


def _loud(energy: np.ndarray) -> np.ndarray:
    smooth, window = scipy.ndimage.uniform_filter1d(energy, 3), round(_SURROUNDINGS / SHIFT)
    # Digital silence lies far below the room's noise, and must not set the level.
    quietest = np.maximum(scipy.ndimage.minimum_filter1d(smooth, window), np.percentile(smooth, 5))
    return smooth > quietest + _LOUD * (scipy.ndimage.maximum_filter1d(smooth, window) - quietest)


def _blocks(cepstra: np.ndarray, loud: np.ndarray, start: Seconds) -> Blocks:
    if not len(frames := np.flatnonzero(loud)):
        return Blocks(np.zeros(0), np.zeros(0), np.zeros(0), cepstra[:0, 1:])
    runs = pairwise([0, *np.flatnonzero(np.diff(frames) > _BLOCK) + 1, len(frames)])
    firsts = np.concatenate([np.linspace(a, b, max(1, round((b - a) / _BLOCK)), False).astype(int) for a, b in runs])
    ends = np.append(firsts[1:], len(frames))
    means = np.add.reduceat(cepstra[frames, 1:], firsts) / (ends - firsts)[:, None].astype(np.float32)
    times = start + SHIFT * (np.stack([frames[firsts], frames[ends - 1] + 1]) + 0.5)
    return Blocks(times[0], times[1], (ends - firsts) / _BLOCK, means)


def _parts(audio: Path, channel: int | None, length: Seconds) -> Iterator[tuple[Seconds, np.ndarray]]:
    """The start of each, and its cepstra, which follow on from those of the part before."""
    mfcc, edges = Mfcc(_FINE), np.linspace(0, int(length / SHIFT), math.ceil(length / _AT_ONCE) + 1).astype(int)
    for first, end in pairwise(edges.tolist()):
        part = Utterance("", "", audio, start=first * SHIFT, end=(end + 2) * SHIFT, channel=channel)
        try:
            found = mfcc(read_levelled(part, RATE)).numpy()[: end - first]
        except SilenceError:
            found = np.zeros((0, _FINE.cepstra), np.float32)
        if end > first:
            yield (
                part.start,
                np.pad(found, ((0, end - first - len(found)), (0, 0)), "edge" if len(found) else "constant"),
            )


@dataclass(frozen=True)
class Sound:
    length: Seconds
    cepstra: np.ndarray  # (frames, cepstra), about as with the `USUAL` settings
    loud: np.ndarray  # (frames,) bool
    blocks: Blocks

    @classmethod
    def of(cls, audio: Path, channel: int | None = None) -> "Sound":
        """Raises `AudioError`."""
        length, nothing = duration(audio), np.zeros((0, _FINE.cepstra), np.float32)
        cepstra, loud, blocks = [nothing[:, : USUAL.cepstra]], [np.zeros(0, bool)], [_blocks(nothing, nothing[:, 0], 0)]
        for start, fine in _parts(audio, channel, length):
            cepstra.append(fine[:, : USUAL.cepstra] * (USUAL.mel_bins / _FINE.mel_bins) ** 0.5)
            loud.append(_loud(fine[:, 0]))
            blocks.append(_blocks(fine, loud[-1], start))
        return cls(length, np.concatenate(cepstra), np.concatenate(loud), Blocks(*map(np.concatenate, zip(*blocks))))
