"""Whisper's encoder, on as many frames as the audio has and not on 30 seconds."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ssa.corpus.audio import torchaudio
from ssa.features.encoders.encoder import LENGTH, RATE, SHIFT, Encoder, first_output

_PADDING = RATE // 2  # Whisper was trained on speech that silence follows


class Whisper(Encoder):
    network: Any
    filters: Tensor
    window: Tensor
    bears_rounding = True

    def __init__(self, model: Any, layers: Sequence[int]) -> None:
        super().__init__(getattr(model, "encoder", model), layers)
        bands = model.config.num_mel_bins
        filters = torchaudio().functional.melscale_fbanks(LENGTH // 2 + 1, 0, RATE / 2, bands, RATE, "slaney", "slaney")
        self.register_buffer("filters", filters.T)
        self.register_buffer("window", torch.hann_window(LENGTH))

    def log_mel(self, wave: Tensor) -> Tensor:
        """(bands, frames). The spectra are not centred, which puts the frames where the other encoders' are."""
        with torch.autocast(wave.device.type, enabled=False):
            spectra = torch.stft(wave, LENGTH, SHIFT // 2, window=self.window, center=False, return_complex=True)
            bands = (self.filters @ torch.view_as_real(spectra).square().sum(-1)).clamp(min=1e-10).log10()
        return (bands.maximum(bands.max() - 8) + 4) / 4

    def embed(self, wave: Tensor) -> Tensor:
        bands = self.log_mel(nn.functional.pad(wave, (0, _PADDING)))
        frames = nn.functional.gelu(self.network.conv2(nn.functional.gelu(self.network.conv1(bands)))).T
        return frames + self.network.embed_positions.weight[: len(frames)]

    def hidden_states(self, embedded: Tensor, present: Tensor) -> list[Tensor]:
        mask = None if len(present) == 1 else torch.where(present, 0.0, -torch.inf)[:, None, None]
        states = [embedded]
        for layer in self.network.layers[: max(self.layers)]:
            states.append(first_output(layer(states[-1], mask)))
        return states[1:]
