"""A small network that hears how a voice sounds. It comes with ssa, and `ready/voices.py` trains it.

It is never shown the average spectrum of the speech, which tells as much of the microphone as of the person.
"""

from functools import cache

import numpy as np
import scipy
import torch
from torch import Tensor, nn

from ssa.acoustic.ready import FOLDER
from ssa.storage.tensors import Stored

FILE, KIND = FOLDER / "voices" / "network", "network"
BANDS, DIM = 80, 64
WINDOW = 75  # loud frames, whose mean is taken off
_HIDDEN, _POOLED = 160, 384
_STRIDE, _REACH = 2, 5  # frames from one output to the next, and those that each one depends on
_LEVELLING = 0.8  # the share of each frame's own level that is taken off


class _Splice(nn.Module):
    """A convolution over time with its normalisation, as one matrix product, which a CPU does fastest."""

    def __init__(self, inputs: int, width: int, stride: int) -> None:
        super().__init__()
        self._width, self._stride = width, stride
        self.layer = nn.Sequential(nn.Linear(width * inputs, _HIDDEN, bias=False), nn.BatchNorm1d(_HIDDEN), nn.ReLU())

    def forward(self, frames: Tensor) -> Tensor:
        count = frames.shape[1] - self._width + 1
        spliced = torch.cat([frames[:, lag : lag + count : self._stride] for lag in range(self._width)], 2)
        return self.layer(spliced.flatten(0, 1)).unflatten(0, (len(frames), -1))


class VoiceNetwork(nn.Module):
    """All that follows the mean over time is linear, so the embedding of any stretch is the mean of its frames'."""

    def __init__(self) -> None:
        super().__init__()
        splices = _Splice(BANDS, 3, _STRIDE), _Splice(_HIDDEN, 2, 1)
        self.frames = nn.Sequential(*splices, nn.Linear(_HIDDEN, _POOLED), nn.ReLU())
        self.embedding = nn.Sequential(nn.BatchNorm1d(_POOLED), nn.Linear(_POOLED, DIM))

    def _hidden(self, bands: Tensor) -> Tensor:
        return self.frames(bands - _LEVELLING * bands.mean(2, keepdim=True))

    def forward(self, bands: Tensor) -> Tensor:
        """From (stretches, frames, bands) of log energies without their mean, to (stretches, dim)."""
        return self.embedding(self._hidden(bands).mean(1))

    @torch.no_grad()
    def of_frames(self, bands: np.ndarray) -> np.ndarray:
        """An embedding for each of a recording's loud frames, (frames, bands)."""
        centred = bands - scipy.ndimage.uniform_filter1d(bands, WINDOW, 0)
        padded = np.pad(centred, ((_REACH // 2, _REACH // 2), (0, 0)), "edge")
        hidden = self._hidden(torch.from_numpy(padded).float()[None])[0]
        return self.embedding(hidden).repeat_interleave(_STRIDE, 0)[: len(bands)].numpy()


@cache
def voice_network() -> VoiceNetwork:
    with torch.random.fork_rng(devices=[]):  # or its first weights would be drawn from a caller's seeded numbers
        network = VoiceNetwork()
    network.load_state_dict(Stored.load(FILE, KIND).tensors)
    return network.eval()
