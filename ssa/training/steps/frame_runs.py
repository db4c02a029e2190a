"""The minibatches on which a projection learns: short runs of an encoder's frames, from all over the speech."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from ssa.features.speech import Speech
from ssa.storage.memory_maps import note_reading
from ssa.training.device_cache import room_for_features

RUN = 20  # frames that are read together
DROPOUT = 0.2  # the share of their inputs that the frames of a run lose
_FOR_MOMENTS, _AT_ONCE = 500, 500  # runs
_MASKS = 1 << 16
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly


def shuffled(shares: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """The numbers of so many runs, pass after pass. Each run is in its share of the passes."""
    passes, credit = list[Tensor](), torch.arange(len(shares)) * _GOLDEN % 1
    while sum(map(len, passes)) < count:
        order, credit = torch.randperm(len(shares), generator=generator), credit % 1 + shares
        passes.append(order[credit[order] >= 1])
    return torch.cat(passes)[:count]


def dropout_masks(width: int, generator: torch.Generator, device: torch.device) -> Tensor:
    """(masks, width). They are windows on one row of draws, since new draws for each run would keep a GPU waiting."""
    kept = torch.rand(_MASKS + width, generator=generator) > DROPOUT
    return (kept / (1 - DROPOUT)).to(device).unfold(0, width, 1)


class Runs:
    """Those of some utterances, each of whose last run is filled up with zeros."""

    def __init__(self, speech: Speech, lengths: Mapping[str, int], device: torch.device) -> None:
        self._speech, self._names, self._device = speech, list(lengths), device
        self._places = [(name, at) for name, length in lengths.items() for at in range(0, length, RUN)]
        self.sizes = torch.tensor([min(lengths[name] - at, RUN) for name, at in self._places])
        self._layers = speech.settings.encoder_layers
        self._width = speech.encodings[self._names[0]][self._layers[0]].shape[1]

    def __len__(self) -> int:
        return len(self._places)

    def of(self, values: Mapping[str, np.ndarray]) -> Tensor:
        """A value for each frame, by utterance id, as (runs, RUN) on the host."""
        padded = [np.pad(values[name], (0, -len(values[name]) % RUN)) for name in self._names]
        return torch.from_numpy(np.concatenate(padded)).view(-1, RUN)

    def _read(self, numbers: Sequence[int]) -> Tensor:
        frames = np.zeros((len(numbers), RUN, len(self._layers), self._width), np.float16)
        for own, (name, at) in zip(frames, map(self._places.__getitem__, numbers)):
            for place, layer in enumerate(self._layers):
                stored = self._speech.encodings[name][layer][at : at + RUN]
                own[: len(stored), place] = stored
        note_reading(frames.nbytes)
        return torch.from_numpy(frames).flatten(2).to(self._device)

    @cached_property
    def _on_card(self) -> Tensor | None:
        """All the frames, if there is a GPU with room for them. The host then has no part in a step."""
        shape = len(self), RUN, len(self._layers) * self._width
        if self._device.type == "cpu" or np.prod(shape) > 2 * room_for_features(self._device):
            return None
        frames = torch.empty(shape, dtype=torch.float16, device=self._device)
        for first in range(0, len(self), _AT_ONCE):
            frames[first : first + _AT_ONCE] = self._read(range(len(self))[first : first + _AT_ONCE])
        return frames

    def frames(self, numbers: Tensor) -> Tensor:
        """(runs, RUN, layers * width), on the device."""
        if self._on_card is None:
            return self._read(numbers.tolist()).float()
        return self._on_card.index_select(0, numbers.to(self._device)).float()

    def moments(self) -> tuple[Tensor, Tensor]:
        """The spread and the mean of each of the encoder's values, in a sample of the runs."""
        step = 1 + len(self) // _FOR_MOMENTS
        is_there = (torch.arange(RUN) < self.sizes[::step, None]).to(self._device)
        spread, mean = torch.std_mean(self._read(range(0, len(self), step))[is_there].float(), 0)
        return spread.clamp(min=1e-3), mean
