"""What the two decoders of audio, libsndfile and FFmpeg, both offer."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from ssa.errors import InputError


class AudioError(InputError):
    """One file cannot be used; others may be."""


class Recording(Protocol):
    rate: int
    channels: int
    frames: int

    def blocks(self, first: int, count: int, size: int) -> Iterator[np.ndarray]:
        """`count` frames from `first` on, as float32 arrays (frames, channels) of at most `size` frames."""


def cut_short(path: Path) -> AudioError:
    return AudioError(f"{path} is cut short or damaged. Copy or record it again.")
