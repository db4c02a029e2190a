"""Running an encoder over recordings of any length: in overlapping windows, and in batches of like length."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ssa.features.encoders.encoder import LENGTH, SHIFT, Encoder, frame_count
from ssa.features.encoders.integers import IntegerLinear
from ssa.threads import in_parallel

# In frames, of which a second has 50.
_LONGEST, _MARGIN = 1100, 100  # of a window; what it has on each side only as context
_SORTED_AT_ONCE = 15_000
_BATCH = {"cpu": 800, "cuda": 15_000}  # on a CPU, a batch should stay in a core's cache


class Window(NamedTuple):
    key: str
    wave: Tensor
    kept: slice  # of its frames

    @property
    def frames(self) -> int:
        return frame_count(len(self.wave))


def _cuts(wave: Tensor) -> list[int]:
    count = frame_count(len(wave))
    pieces = 1 if count <= _LONGEST else -(-count // (_LONGEST - 2 * _MARGIN))
    return list(np.linspace(0, count, pieces + 1).astype(int).tolist())


def resumable(wave: Tensor, frames: int) -> int:
    """The last frame, up to so many, at which a window begins."""
    return max(cut for cut in _cuts(wave)[:-1] if cut <= frames)


def windows(key: str, wave: Tensor, done: int = 0) -> Iterator[Window]:
    """Their kept frames, end to end, are the recording's from frame `done` on."""
    cuts = [cut for cut in _cuts(wave) if cut >= done]
    for first, end in zip(cuts, cuts[1:]):
        start = max(first - _MARGIN, 0)
        yield Window(key, wave[start * SHIFT : (end + _MARGIN - 1) * SHIFT + LENGTH], slice(first - start, end - start))


def has_fast_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.get_device_capability(device)[0] >= 8
    has_avx512 = device.type == "cpu" and torch.backends.cpu.get_cpu_capability() == "AVX512"
    return has_avx512 and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


def _batches(waiting: list[Window], most: int) -> list[list[int]]:
    """Places in `waiting`, the longest first, with at most so many frames in a batch once it is padded."""
    batches: list[list[int]] = []
    for place in sorted(range(len(waiting)), key=lambda place: -waiting[place].frames):
        if not batches or (len(batches[-1]) + 1) * waiting[batches[-1][0]].frames > most:
            batches.append([])
        batches[-1].append(place)
    return batches


class Runner:
    def __init__(self, encoder: Encoder, device: torch.device) -> None:
        self._encoder, self._device = encoder.eval().requires_grad_(False).to(device), device
        in_integers = any(isinstance(module, IntegerLinear) for module in encoder.modules())
        self._bfloat16 = has_fast_bfloat16(device) and not in_integers
        for module in encoder.modules() if self._bfloat16 else ():
            if type(module) is nn.Linear:
                module.bfloat16()  # once, and not in every batch

    def _encode(self, batch: list[Window]) -> list[np.ndarray]:
        with torch.inference_mode(), torch.autocast(self._device.type, torch.bfloat16, self._bfloat16):
            encoded = self._encoder([window.wave.to(self._device) for window in batch])
        return [frames[:, window.kept].contiguous().cpu().numpy() for window, frames in zip(batch, encoded)]

    def _flush(self, waiting: list[Window]) -> Iterator[tuple[str, np.ndarray]]:
        batches = _batches(waiting, _BATCH.get(self._device.type, _BATCH["cuda"]))
        each = in_parallel if self._device.type == "cpu" else map
        results = each(self._encode, ([waiting[place] for place in batch] for batch in batches))
        done = {
            place: frames for batch, found in zip(batches, results, strict=True) for place, frames in zip(batch, found)
        }
        return ((window.key, done[place]) for place, window in enumerate(waiting))

    def __call__(
        self, recordings: Iterable[tuple[str, Tensor] | tuple[str, Tensor, int]]
    ) -> Iterator[tuple[str, np.ndarray]]:
        """Each recording's key with its frames, (layers, frames, width), in order: a long one's in several parts.

        A recording may come with a `resumable` number of frames that are done already.
        """
        waiting, frames = [], 0
        for window in (window for recording in recordings for window in windows(*recording)):
            waiting.append(window)
            if (frames := frames + window.frames) >= _SORTED_AT_ONCE:
                yield from self._flush(waiting)
                waiting, frames = [], 0
        yield from self._flush(waiting)
