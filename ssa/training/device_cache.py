"""What passes over the same speech share, cached on their device."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ssa.corpus.utterances import Utterance
from ssa.kernels.types import Graphs

_HOST_BYTES = 1 << 29  # nine hours of 40 features


def room_for_features(device: torch.device) -> int:
    """In values. On a GPU, with their graphs, they take about a quarter of its memory."""
    on_gpu = device.type == "cuda" and torch.cuda.is_available()
    return (torch.cuda.mem_get_info(device)[1] // 6 if on_gpu else _HOST_BYTES) // 4


@dataclass
class CachedBatch:
    utterances: list[Utterance]
    has_room: bool  # for its features and graphs; else they are made again for each pass
    pauses: Tensor  # (frames,) those that are surely no speech
    weights: Tensor | None  # (frames,)
    graphs: Graphs | None = None
    features: Tensor | None = None


@dataclass
class DeviceCache:
    """The batches of the latest pass."""

    utterances: list[Utterance]
    batches: list[CachedBatch]
    graphs_from: tuple[object, ...]
    features_from: tuple[object, ...] = ()


def are_same(one: tuple[object, ...], other: tuple[object, ...]) -> bool:
    """Updates never change a tensor or a module, but make another."""
    return len(one) == len(other) and all(a is b for a, b in zip(one, other))
