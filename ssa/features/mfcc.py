"""Mel-frequency cepstra, as Kaldi defines them."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from ssa.corpus.audio import torchaudio
from ssa.errors import InputError
from ssa.settings.features import FeatureSettings

_PREEMPHASIS, _LIFTER, _LOWEST_HERTZ = 0.97, 22, 20.0
_TINY = torch.finfo(torch.float32).eps
_CACHED_FRAMES = 256  # whose spectra fit a core's cache


class Mfcc(nn.Module):
    window: Tensor
    filters: Tensor
    cosines: Tensor
    noise: Tensor

    def __init__(self, settings: FeatureSettings) -> None:
        super().__init__()
        assert settings.sample_rate, "the rate is settled when speech is first loaded"
        self.settings, rate = settings, settings.sample_rate
        self.shift = round(rate * settings.frame_shift)
        self.length = round(rate * settings.frame_length)
        self.fft_size = 1 << (self.length - 1).bit_length()
        filters, _ = torchaudio().compliance.kaldi.get_mel_banks(
            settings.mel_bins, self.fft_size, rate, _LOWEST_HERTZ, 0.0, 100.0, -500.0, 1.0
        )
        if not filters.any(1).all():
            raise InputError(f"mel_bins={settings.mel_bins} leaves some filters empty at {rate} Hz. Ask for fewer.")
        lifter = 1 + _LIFTER / 2 * torch.sin(math.pi * torch.arange(settings.cepstra) / _LIFTER)
        self.register_buffer("window", torch.hann_window(self.length, periodic=False) ** 0.85)
        # A row each for the real and the imaginary part, so that the product also sums their squares.
        self.register_buffer("filters", nn.functional.pad(filters, (0, 1)).T.repeat_interleave(2, 0))
        self.register_buffer(
            "cosines", torchaudio().functional.create_dct(settings.cepstra, settings.mel_bins, "ortho") * lifter
        )
        self.register_buffer(
            "noise", settings.dither * torch.randn(1 << 18, generator=torch.Generator().manual_seed(0))
        )

    def forward(self, samples: Tensor) -> Tensor:
        """(..., samples), with full scale at one, to (..., frames, cepstra)."""
        count = max(0, 1 + (samples.shape[-1] - self.length) // self.shift)
        step = min(_CACHED_FRAMES, (len(self.noise) // 2 - self.length) // self.shift)
        # Small results kept between the large temporaries would fragment the heap, by 0.7 GB for each hour.
        cepstra = samples.new_empty(*samples.shape[:-1], count, self.settings.cepstra)
        for first in range(0, count, step):
            begin = first * self.shift
            wave = samples[..., begin : begin + (step - 1) * self.shift + self.length]
            noise = self.noise[begin % (len(self.noise) // 2) :][: wave.shape[-1]]
            dithered = torch.add(noise, wave - wave.mean(-1, keepdim=True), alpha=32768)
            cepstra[..., first : first + step, :] = self._cepstra(dithered)
        return cepstra

    def bands(self, cepstra: np.ndarray) -> np.ndarray:
        """The smoothed log mel spectrum that the cepstra describe, for pictures."""
        return cepstra @ np.linalg.pinv(self.cosines.cpu().numpy())

    def _cepstra(self, wave: Tensor) -> Tensor:
        # Pre-emphasis runs along the wave, not each frame: they differ only where the window is zero.
        frames = wave.unfold(-1, self.length, self.shift)
        offsets = frames.mean(-1, keepdim=True)
        emphasised = torch.add(wave, wave.roll(1, -1), alpha=-_PREEMPHASIS).unfold(-1, self.length, self.shift)
        windowed = torch.add(emphasised, offsets, alpha=_PREEMPHASIS - 1).mul_(self.window)
        spectrum = torch.view_as_real(torch.fft.rfft(windowed, self.fft_size)).flatten(-2)
        cepstra = (spectrum.square() @ self.filters).clamp(min=_TINY).log() @ self.cosines
        if self.settings.energy == "log":
            cepstra[..., 0] = (frames - offsets).square().sum(-1).clamp(min=_TINY).log()
        return cepstra
