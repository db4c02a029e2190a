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

    def __init__(self, network: nn.Module, layers: Sequence[int]) -> None:
        super().__init__()
        self.network, self.layers = network, list(layers)

    def forward(self, waves: Sequence[Tensor]) -> list[Tensor]:
        """For each recording (layers, frames, width), with each frame of each layer normalised."""
        raise NotImplementedError


class UnpaddedEncoder(Encoder):
    """One whose `network` is a list of layers, which take recordings end to end with their lengths."""

    def embed(self, wave: Tensor) -> Tensor:
        """One recording as (frames, width)."""
        raise NotImplementedError

    def forward(self, waves: Sequence[Tensor]) -> list[Tensor]:
        embedded = [self.embed(wave).float() for wave in waves]
        frames, lengths, states = torch.cat(embedded), list(map(len, embedded)), {}
        for number, layer in enumerate(self.network.children(), 1):
            frames = layer(frames, lengths)
            if number in self.layers:
                states[number] = frames
        chosen = normalized([states[number] for number in self.layers]).split(lengths, 1)
        return [own[:, : frame_count(len(wave))] for own, wave in zip(chosen, waves)]


def normalized(states: Sequence[Tensor]) -> Tensor:
    """Stacked, and in half precision, which frames of unit variance fit well."""
    return torch.stack([nn.functional.layer_norm(state.float(), state.shape[-1:]) for state in states]).half()
