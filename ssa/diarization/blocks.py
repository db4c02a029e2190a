"""Speech in blocks of about a fifth of a second, each with what it tells of its speaker."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ssa.corpus.utterances import Seconds
from ssa.diarization.network import DIM
from ssa.transcript.timeline import Span

# A point is the network's embedding, and then cepstra. Those are the average spectrum, which the network is not shown.
# They tell where somebody sits, but also change with the room's noise and from one day to the next.
EMBEDDING, CEPSTRA = slice(0, DIM), slice(DIM, None)
_FRAMES = 10  # loud ones in a block


class Blocks(NamedTuple):
    """Runs of loud frames, none of which spans a pause."""

    starts: np.ndarray  # seconds
    ends: np.ndarray
    weights: np.ndarray  # about 1, in proportion to the frames
    points: np.ndarray  # (blocks, dim), the means of their frames

    @classmethod
    def of(cls, frames: np.ndarray, points: np.ndarray, start: Seconds, shift: Seconds) -> "Blocks":
        """From the numbers of the loud frames, and a point for each."""
        if not len(frames):
            return cls(np.zeros(0), np.zeros(0), np.zeros(0), points)
        runs = pairwise([0, *np.flatnonzero(np.diff(frames) > _FRAMES) + 1, len(frames)])
        firsts = np.concatenate(
            [np.linspace(a, b, max(1, round((b - a) / _FRAMES)), False, dtype=int) for a, b in runs]
        )
        ends = np.append(firsts[1:], len(frames))
        means = np.add.reduceat(points, firsts) / (ends - firsts)[:, None].astype(np.float32)
        times = start + shift * (np.stack([frames[firsts], frames[ends - 1] + 1]) + 0.5)
        return cls(times[0], times[1], (ends - firsts) / _FRAMES, means)

    @classmethod
    def joined(cls, parts: Iterable["Blocks"]) -> "Blocks":
        return cls(*map(np.concatenate, zip(*parts)))

    @property
    def middles(self) -> np.ndarray:
        return (self.starts + self.ends) / 2

    def within(self, spans: Sequence[Span]) -> np.ndarray:
        starts, ends = np.sort(np.reshape(spans, (-1, 2)), 0).T
        return starts.searchsorted(self.middles, "right") > ends.searchsorted(self.middles, "right")

    def only(self, chosen: np.ndarray) -> "Blocks":
        return Blocks(*(field[chosen] for field in self))

    def part(self, dimensions: slice) -> "Blocks":
        return self._replace(points=self.points[:, dimensions])
