"""w2v-BERT, a conformer that hears filter banks where wav2vec 2.0 hears samples."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ssa.corpus.audio import torchaudio
from ssa.errors import InputError
from ssa.features.encoders.conformer import ConformerLayer
from ssa.features.encoders.encoder import RATE, SHIFT, Encoder, first_output, frame_count, normalized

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


class W2vBert(Encoder):
    network: Any
    # Lower layers do worse on Czech, and higher ones no better on Mboshi.
    usual_depths = (10 / 24, 13 / 24, 16 / 24, 18 / 24)
    bears_rounding = True

    def __init__(self, model: Any, layers: Sequence[int]) -> None:
        config = model.config
        if config.position_embeddings_type != "relative_key" or config.hidden_act not in ("swish", "silu"):
            raise InputError(
                f"{config.name_or_path or 'The encoder'} is not built as w2v-bert-2.0 is: it has "
                f"{config.position_embeddings_type} positions and {config.hidden_act} units. Give another encoder."
            )
        super().__init__(nn.ModuleList(map(ConformerLayer, model.encoder.layers[: max(layers)])), layers)
        self.projection = model.feature_projection

    def forward(self, waves: Sequence[Tensor]) -> list[Tensor]:
        bands = list(map(filter_banks, waves))
        lengths, states = list(map(len, bands)), {}
        frames = first_output(self.projection(torch.cat(bands))).float()
        for number, layer in enumerate(self.network, 1):
            frames = layer(frames, lengths)
            if number in self.layers:
                states[number] = frames
        return list(normalized([states[number] for number in self.layers]).split(lengths, 1))
