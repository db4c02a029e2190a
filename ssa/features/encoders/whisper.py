"""Whisper's encoder, on as many frames as the audio has and not on 30 seconds."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ssa.corpus.audio import torchaudio
from ssa.features.encoders.attention import Attention
from ssa.features.encoders.encoder import LENGTH, RATE, SHIFT, UnpaddedEncoder
from ssa.features.encoders.parts import Parts
from ssa.threads import in_parallel

_PADDING = RATE // 2  # Whisper was trained on speech that silence follows


class _Layer(nn.Module):
    def __init__(self, parts: Parts, head_size: int) -> None:
        super().__init__()
        own, norm = parts / "self_attn", parts.norm("self_attn_layer_norm")
        projections = [own.linear(f"{kind}_proj", has_bias=kind != "k") for kind in "qkv"]
        self.attention = Attention(norm, projections, own.linear("out_proj"), torch.empty(0, head_size))
        self.feed_forward = nn.Sequential(
            parts.norm("final_layer_norm"), parts.linear("fc1", nn.GELU), parts.linear("fc2")
        )

    def forward(self, frames: Tensor, lengths: Sequence[int]) -> Tensor:
        frames = frames + self.attention(frames, lengths)
        return frames + self.feed_forward(frames)


def _convolved(frames: Tensor, linear: nn.Module, stride: int) -> Tensor:
    return linear(nn.functional.pad(frames, (0, 0, 1, 1)).unfold(0, 3, stride).flatten(1))


class Whisper(UnpaddedEncoder):
    filters: Tensor
    window: Tensor
    positions: Tensor

    def __init__(self, parts: Parts, config: Mapping[str, Any], layers: Sequence[int]) -> None:
        if (units := config.get("activation_function", "gelu")) != "gelu":
            raise ValueError(f"unlike Whisper, it has {units} units")
        parts, bands = parts / "encoder", config["num_mel_bins"]
        head_size = config["d_model"] // config["encoder_attention_heads"]
        built = in_parallel(lambda number: _Layer(parts / "layers" / number, head_size), range(max(layers)))
        super().__init__(nn.ModuleList(built), layers)
        self.first, self.second = parts.linear("conv1", nn.GELU), parts.linear("conv2", nn.GELU)
        filters = torchaudio().functional.melscale_fbanks(LENGTH // 2 + 1, 0, RATE / 2, bands, RATE, "slaney", "slaney")
        self.register_buffer("filters", filters.T)
        self.register_buffer("window", torch.hann_window(LENGTH))
        self.register_buffer("positions", parts.tensor("embed_positions.weight"))

    def log_mel(self, wave: Tensor) -> Tensor:
        """(bands, frames). The spectra are not centred, which puts the frames where the other encoders' are."""
        with torch.autocast(wave.device.type, enabled=False):
            spectra = torch.stft(wave, LENGTH, SHIFT // 2, window=self.window, center=False, return_complex=True)
            bands = (self.filters @ (spectra.real.square() + spectra.imag.square())).clamp(min=1e-10).log10()
        return (bands.maximum(bands.max() - 8) + 4) / 4

    def embed(self, wave: Tensor) -> Tensor:
        bands = self.log_mel(nn.functional.pad(wave, (0, _PADDING)))
        frames = _convolved(_convolved(bands.T, self.first, 1), self.second, 2)
        return frames + self.positions[: len(frames)]
