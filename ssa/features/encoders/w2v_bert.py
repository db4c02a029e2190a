"""w2v-BERT, a conformer that hears filter banks where wav2vec 2.0 hears samples."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ssa.corpus.audio import torchaudio
from ssa.features.encoders.conformer import ConformerLayer
from ssa.features.encoders.encoder import RATE, SHIFT, UnpaddedEncoder, frame_count
from ssa.features.encoders.parts import Parts
from ssa.threads import in_parallel

_BANDS, _STACKED = 80, 2  # a frame of the network is so many frames of so many bands
_FULL_SCALE = 32768  # it was trained on 16-bit samples
_CENTRING = SHIFT // 4  # samples at each end, which put a pair of spectra where the other encoders' frames are


def filter_banks(wave: Tensor) -> Tensor:
    """Kaldi's, with each band normalised over the recording, and stacked: (frames, 160)."""
    padded = nn.functional.pad(wave[None], (_CENTRING, _CENTRING), "reflect")
    with torch.autocast(wave.device.type, enabled=False):
        bands = torchaudio().compliance.kaldi.fbank(padded * _FULL_SCALE, num_mel_bins=_BANDS, sample_frequency=RATE)
    bands = (bands - bands.mean(0)) / (bands.var(0) + 1e-7).sqrt()
    return bands[: _STACKED * frame_count(len(wave))].reshape(-1, _STACKED * _BANDS)


class W2vBert(UnpaddedEncoder):
    # Lower layers do worse on Czech, and higher ones no better on Mboshi.
    usual_depths = (10 / 24, 13 / 24, 16 / 24, 18 / 24)

    def __init__(self, parts: Parts, config: Mapping[str, Any], layers: Sequence[int]) -> None:
        positions, units = config["position_embeddings_type"], config["hidden_act"]
        if positions != "relative_key" or units not in ("swish", "silu"):
            raise ValueError(f"unlike w2v-bert-2.0, it has {positions} positions and {units} units")
        built = in_parallel(lambda n: ConformerLayer(parts / "encoder.layers" / n, config), range(max(layers)))
        super().__init__(nn.ModuleList(built), layers)
        first = parts / "feature_projection"
        self.projection = nn.Sequential(first.norm("layer_norm", config["layer_norm_eps"]), first.linear("projection"))

    def embed(self, wave: Tensor) -> Tensor:
        return self.projection(filter_banks(wave))
