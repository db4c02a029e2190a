"""w2v-BERT, a conformer that hears filter banks where wav2vec 2.0 hears samples."""

import torch
from torch import Tensor, nn

from ssa.corpus.audio import torchaudio
from ssa.features.encoders.encoder import RATE, SHIFT, first_output, frame_count
from ssa.features.encoders.wav2vec2 import Wav2Vec2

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


class W2vBert(Wav2Vec2):
    """It normalises its filter banks, so `normalize` makes no difference to it."""

    # Lower layers do worse on Czech, and higher ones no better on Mboshi.
    usual_depths = (10 / 24, 13 / 24, 16 / 24, 18 / 24)

    def embed(self, wave: Tensor) -> Tensor:
        return first_output(self.network.feature_projection(filter_banks(wave))).float()
