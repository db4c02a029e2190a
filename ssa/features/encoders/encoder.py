"""What all encoders share. Frame n is centred on sample 200 + 320 n of 16 kHz audio, as wav2vec 2.0's are."""

from collections.abc import Sequence
from typing import ClassVar

import torch
from torch import Tensor, nn

RATE, SHIFT, LENGTH = 16_000, 320, 400  # in Hz, and in samples


def frame_count(samples: int) -> int:
    return 1 + (samples - LENGTH) // SHIFT


class Encoder(nn.Module):
    """Some layers of a network, counted from 1."""

    usual_depths: ClassVar[Sequence[float]] = (1 / 2, 2 / 3, 5 / 6, 1)  # lower layers tell little of phones
    bears_rounding: ClassVar[bool] = False  # whether it is known to be as accurate in eight bits

    def __init__(self, network: nn.Module, layers: Sequence[int]) -> None:
        super().__init__()
        self.network, self.layers = network, list(layers)

    def embed(self, wave: Tensor) -> Tensor:
        """One recording as (frames, width). Whatever would notice padding, such as normalisation, happens here."""
        raise NotImplementedError

    def hidden_states(self, embedded: Tensor, present: Tensor) -> list[Tensor]:
        """Each layer's output for a padded batch, (batch, frames, width). `present` is false on the padding."""
        raise NotImplementedError

    def forward(self, waves: Sequence[Tensor]) -> list[Tensor]:
        """For each recording (layers, frames, width), with each frame of each layer normalised."""
        embedded = [self.embed(wave) for wave in waves]
        padded = nn.utils.rnn.pad_sequence(embedded, batch_first=True)
        lengths = torch.tensor([len(part) for part in embedded], device=padded.device)
        states = self.hidden_states(padded, torch.arange(padded.shape[1], device=padded.device) < lengths[:, None])
        chosen = normalized([states[layer - 1] for layer in self.layers])
        return [chosen[:, i, : frame_count(len(wave))] for i, wave in enumerate(waves)]


def first_output(output: Tensor | tuple[Tensor, ...]) -> Tensor:
    """A layer of transformers returns its frames alone or in a tuple, depending on the model and the version."""
    return output[0] if isinstance(output, tuple) else output


def normalized(states: Sequence[Tensor]) -> Tensor:
    """Stacked, and in half precision, which frames of unit variance fit well."""
    return torch.stack([nn.functional.layer_norm(state.float(), state.shape[-1:]) for state in states]).half()
