"""wav2vec 2.0 and its family: HuBERT, WavLM, XLS-R and MMS."""

import threading
from collections.abc import Sequence
from typing import Any

from torch import Tensor

from ssa.features.encoders.encoder import Encoder, first_output

_collected = threading.local()  # threads share one network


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
        if self.normalize:
            wave = (wave - wave.mean()) / (wave.var(correction=0) + 1e-7).sqrt()
        return first_output(self.network.feature_projection(self.network.feature_extractor(wave[None]).mT))[0].float()

    def hidden_states(self, embedded: Tensor, present: Tensor) -> list[Tensor]:
        _collected.states = []
        self.network.encoder(embedded, attention_mask=None if len(present) == 1 else present)
        return vars(_collected).pop("states")
