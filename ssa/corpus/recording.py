"""What the two decoders of audio, libsndfile and FFmpeg, both offer."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from ssa.errors import InputError

_UNNOTICED = 0.1  # seconds; a recorder's last buffer is shorter, and so is any word
_MOST_MISSING, _MOST_MISSING_SHARE = 0.5, 0.05  # seconds, or a share of the whole


class AudioError(InputError):
    """One file cannot be used; others may be."""


class Recording(Protocol):
    rate: int
    channels: int
    frames: int
    holds_floats: bool  # so its samples have no full scale

    @property
    def cautions(self) -> list[str]:
        """For the user, each with its cure."""

    def blocks(self, first: int, count: int, size: int) -> Iterator[np.ndarray]:
        """`count` frames from `first` on, as float32 arrays (frames, channels) of at most `size` frames."""


def cut_short(path: Path) -> AudioError:
    return AudioError(f"{path} is cut short or damaged. Copy or record it again.")


def judge_loss(path: Path, missing: float, present: float) -> list[str]:
    """The cautions about a file that lacks so many seconds. One that lacks much would not fit its transcript."""
    amount = f"{missing:.1f} s of its {missing + present:.1f} s"
    if missing > max(_MOST_MISSING, _MOST_MISSING_SHARE * (missing + present)):
        raise AudioError(
            f"{path} is cut short or damaged: {amount} are missing. Copy it again; or, to use what is there, export it "
            "from an audio editor."
        )
    return [f"{amount} are missing, and the rest is used. Copy it again if you can."] if missing > _UNNOTICED else []
