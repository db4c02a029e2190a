"""wav2vec 2.0 and its family: HuBERT, WavLM, XLS-R and MMS."""

import threading
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ssa.features.encoders.encoder import Encoder, frame_count, normalized

_collected = threading.local()  # threads share one network


def first_output(output: Tensor | tuple[Tensor, ...]) -> Tensor:
    """A layer of transformers returns its frames alone or in a tuple, depending on the model and the version."""
    return output[0] if isinstance(output, tuple) else output


class Wav2Vec2(Encoder):
    network: Any

    def __init__(self, model: Any, layers: Sequence[int], *, normalize: bool = True) -> None:
        """With `normalize`, each recording gets zero mean and unit variance, as most of them were trained."""
        super().__init__(model, layers)
        self.normalize = normalize
        model.encoder.layers = model.encoder.layers[: max(layers)]
        for layer in model.encoder.layers:
            layer.register_forward_hook(lambda _layer, _inputs, output: _collected.states.append(first_output(output)))

    def embed(self, wave: Tensor) -> Tensor:
        """One recording as (frames, width). Whatever would notice padding, such as normalisation, happens here."""
        if self.normalize:
            wave = (wave - wave.mean()) / (wave.var(correction=0) + 1e-7).sqrt()
        return first_output(self.network.feature_projection(self.network.feature_extractor(wave[None]).mT))[0].float()

    def forward(self, waves: Sequence[Tensor]) -> list[Tensor]:
        embedded = [self.embed(wave) for wave in waves]
        padded = nn.utils.rnn.pad_sequence(embedded, batch_first=True)
        lengths = torch.tensor([len(part) for part in embedded], device=padded.device)
        present = torch.arange(padded.shape[1], device=padded.device) < lengths[:, None]
        _collected.states = []
        self.network.encoder(padded, attention_mask=None if len(present) == 1 else present)
        states = vars(_collected).pop("states")
        chosen = normalized([states[layer - 1] for layer in self.layers])
        return [chosen[:, i, : frame_count(len(wave))] for i, wave in enumerate(waves)]
