"""The minibatches on which a context network learns: whole utterances, with parts of their frames hidden."""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.corpus.utterances import Utterance
from ssa.features.encoders.low_rank import AdaptedTop, unchanged
from ssa.features.reduction import side_by_side
from ssa.features.speech import Speech
from ssa.training.steps.frame_runs import DROPOUT

STEP_FRAMES = 700  # at least; a step ends with an utterance
_MARGIN, _UNTRIMMED = 10, 0.15  # frames of silence that are kept at each end; the share of utterances that keep all
_MASKED, _LONGEST_MASK = 0.05, 5  # the share of frames that are hidden whole, in runs of up to so many
_ROUND = 32  # steps of few different lengths let the CPU use its compiled convolutions again
_RUN = _ROUND // 2  # frames that lose the same inputs


class Example(NamedTuple):
    utterance: Utterance
    frames: slice
    states: np.ndarray  # of those frames

    @classmethod
    def trimmed(cls, utterance: Utterance, states: np.ndarray, is_speech: np.ndarray, draw: random.Random) -> "Example":
        """Silence at the ends is often half of a recording, and soon learned."""
        spoken = np.flatnonzero(is_speech[states])
        keeps_all = draw.random() < _UNTRIMMED or not len(spoken)
        frames = slice(None) if keeps_all else slice(max(spoken[0] - _MARGIN, 0), spoken[-1] + 1 + _MARGIN)
        return cls(utterance, frames, states[frames])


def in_steps(examples: Sequence[Example]) -> list[list[Example]]:
    steps, frames = list[list[Example]](), STEP_FRAMES
    for example in examples:
        if frames >= STEP_FRAMES:
            steps.append([])
            frames = 0
        steps[-1].append(example)
        frames += len(example.states)
    return steps


class Masker:
    """Reads standardised frames, and hides some of what they hold. Each process has its own."""

    def __init__(self, speech: Speech, mean: Tensor, spread: Tensor, seed: int, top: AdaptedTop | None) -> None:
        self._speech, self._mean, self._spread, self._top = speech, mean, spread, top
        self._draw, self._generator = random.Random(seed), torch.Generator().manual_seed(seed)

    def _kept(self, shape: Sequence[int], dropout: float) -> Tensor:
        return ((torch.rand(shape, generator=self._generator) > dropout) / (1 - dropout)).to(self._mean.device)

    def _hidden(self, frames: Tensor) -> Tensor:
        shown = torch.ones(len(frames), 1)
        for _ in range(int(_MASKED * len(frames) * 2 / (1 + _LONGEST_MASK) + self._draw.random())):
            first = self._draw.randrange(len(frames))
            shown[first : first + self._draw.randint(1, _LONGEST_MASK)] = 0
        scales = self._kept((len(frames) // _RUN, 1, frames.shape[1]), DROPOUT) / self._spread
        runs = frames.sub_(self._mean).mul_(shown.to(frames.device)).unflatten(0, (-1, _RUN))
        return runs.mul_(scales).flatten(0, 1)

    def read(self, examples: Sequence[Example], gap: int) -> tuple[Tensor, Tensor]:
        """Their frames, with `gap` others after each that mean nothing; and the rows that are theirs."""
        lengths, layers = np.array([len(example.states) for example in examples]), self._speech.settings.encoder_layers
        firsts, device = (lengths + gap).cumsum() - lengths - gap, self._mean.device
        rows = torch.from_numpy(np.concatenate([first + np.arange(length) for first, length in zip(firsts, lengths)]))
        layers = unchanged(layers) if self._top else layers
        own = torch.cat([side_by_side(self._speech.encodings[e.utterance.id], layers, e.frames) for e in examples])
        own = self._top(own.to(device), lengths.tolist()) if self._top else own.to(device).float()
        frames = self._mean.new_zeros(-(-int(firsts[-1] + lengths[-1]) // _ROUND) * _ROUND, len(self._mean))
        return self._hidden(frames.index_copy_(0, rows := rows.to(device), own)), rows

    def dropout(self, units: Tensor, share: float) -> Tensor:
        """Masks are drawn for a few frames and then used again, since drawing costs a CPU more than the layer."""
        masks = self._kept((2 * _ROUND, units.shape[1]), share)
        return units * masks[torch.randint(len(masks), (len(units),), generator=self._generator).to(units.device)]
