"""Changing log mel spectra: into other people's voices, and into the same voice on another occasion."""

import numpy as np
import scipy
import torch
from torch import Tensor

from ssa.diarization.network import BANDS
from ssa.diarization.sound import RATE

SIZES = (0.84, 0.92, 1.0, 1.08, 1.17)  # factors of all frequencies, each of which makes another person
_PITCHES = (0.96, 1.0, 1.04)  # factors of the harmonics alone, which do not
_ENVELOPE = 18  # cepstra; the rest are the harmonics
_HERTZ = np.geomspace(700 + 20, 700 + RATE / 2, BANDS + 2)[1:-1] - 700
_ECHO_SHARE, _ECHO_DECAY, _LOUDEST_ECHO = 0.4, (0.3, 0.75), 1.5  # in power; the decay is from frame to frame
_NOISE_SHARE, _SIGNAL_TO_NOISE = 0.6, (8.0, 35.0)  # dB
_NARROW_SHARE, _NARROW_EDGE = 0.12, (3400.0, 6000.0)  # Hz
_NEIGHBOUR_SHARE = 0.2


def _uniform(count: int, low: float = 0.0, high: float = 1.0) -> Tensor:
    return torch.empty(count, 1, 1).uniform_(low, high)


def _warp(size: float, pitch: float) -> Tensor:
    def scaled(factor: float) -> np.ndarray:
        return np.stack([np.interp(_HERTZ / factor, _HERTZ, band) for band in np.eye(BANDS)])

    cosines = scipy.fft.dct(np.eye(BANDS), norm="ortho")[:, :_ENVELOPE]
    envelope = cosines @ cosines.T
    return torch.from_numpy(envelope @ scaled(size) + (np.eye(BANDS) - envelope) @ scaled(size * pitch)).float()


class VoiceChanges:
    """Each method takes and returns (stretches, frames, bands)."""

    def __init__(self) -> None:
        self._warps = torch.stack([torch.stack([_warp(size, pitch) for pitch in _PITCHES]) for size in SIZES])
        bins = torch.linspace(1, 8, BANDS)  # about so many of the spectrum's are in each band
        self._flicker = torch.distributions.Gamma(bins, bins).sample((5000,))
        orders = torch.arange(1, 13)[:, None]
        self._colours = 1.5 * torch.cos(torch.pi * orders * (torch.arange(BANDS) + 0.5) / BANDS) / orders

    def _noise(self, like: Tensor) -> Tensor:
        """The power of white noise."""
        count, frames, _ = like.shape
        return self._flicker[torch.randint(len(self._flicker) - frames, (count, 1)) + torch.arange(frames)]

    def _with_echo(self, power: Tensor) -> Tensor:
        count, times = len(power), torch.arange(power.shape[1])
        lags, decay = times[:, None] - times, _uniform(count, *_ECHO_DECAY)
        gain = (_uniform(count) < _ECHO_SHARE) * _uniform(count, 0, _LOUDEST_ECHO) * (1 - decay)
        return power + ((decay.log() * lags.clamp(min=0)).exp() * (lags > 0) * gain) @ power * self._noise(power)

    def _with_noise(self, power: Tensor) -> Tensor:
        count = len(power)
        colours = (torch.randn(count, 1, len(self._colours)) @ self._colours).softmax(2) * BANDS
        gain = (_uniform(count) < _NOISE_SHARE) * 10 ** (-_uniform(count, *_SIGNAL_TO_NOISE) / 10)
        return power + power.mean((1, 2), keepdim=True) * gain * colours * self._noise(power)

    def _narrowed(self, power: Tensor) -> Tensor:
        is_above = torch.from_numpy(_HERTZ) > _uniform(len(power), *_NARROW_EDGE)
        return torch.where(is_above & (_uniform(len(power)) < _NARROW_SHARE), self._noise(power), power)

    def __call__(self, bands: Tensor, sizes: Tensor) -> Tensor:
        """As the network takes them. `sizes` are places in `SIZES`."""
        count = len(bands)
        bands = bands @ self._warps[sizes, torch.randint(len(_PITCHES), (count,))]
        power = (bands - bands.amax((1, 2), keepdim=True)).exp()
        bands = self._narrowed(self._with_noise(self._with_echo(power))).log()
        means = bands.mean(1, keepdim=True)
        # Near a change of speaker, the mean that is taken off is partly somebody else's.
        others = (means.roll(1, 0) - means.roll(2, 0)).clamp(-3, 3)
        return bands - means + others * (_uniform(count) < _NEIGHBOUR_SHARE) * _uniform(count, 0, 0.4)
