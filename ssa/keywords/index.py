"""All that a search needs to know of an archive."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ssa.corpus.utterances import Seconds
from ssa.errors import InputError
from ssa.keywords.considered import Considered
from ssa.keywords.frame_costs import FrameCosts

WORD = np.dtype(list(zip(Considered._fields, (object, "i4", "i4", "f4", "?", "f2"), strict=True)))


class Piece(NamedTuple):
    """One speaker's speech between pauses."""

    recording: str
    speaker: str
    start: Seconds
    costs: FrameCosts
    words: np.ndarray  # WORD, in the order of time

    @property
    def frames(self) -> int:
        return len(self.costs.chosen)


class Recording(NamedTuple):
    audio: Path
    duration: Seconds
    stamp: str  # changes whenever the file is touched
    contents: str  # a digest of the file
    layout: str  # a digest of its utterances' speakers and times
    pieces: tuple[Piece, ...] = ()

    def is_like(self, other: "Recording") -> bool:
        """Would it be indexed as the same pieces?"""
        return (self.contents, self.layout) == (other.contents, other.layout)


@dataclass(frozen=True, repr=False)
class Index:
    """Get one from `System.index`, and give it to `System.find` in the place of the recordings.

    Attributes:
        model: The fingerprint of the one that recognised them.
    """

    model: str
    frame_shift: Seconds
    recordings: Mapping[str, Recording]

    @property
    def pieces(self) -> list[Piece]:
        return [piece for recording in self.recordings.values() for piece in recording.pieces]

    @property
    def seconds(self) -> Seconds:
        """Of speech."""
        return sum(piece.frames for piece in self.pieces) * self.frame_shift

    @property
    def speakers(self) -> list[str]:
        return sorted({piece.speaker for piece in self.pieces})

    def __repr__(self) -> str:
        return f"<Index: {len(self.recordings)} recording(s), {self.seconds / 60:.1f} minutes of speech>"

    def only(self, recordings: Iterable[str]) -> "Index":
        return replace(self, recordings={name: self.recordings[name] for name in recordings if name in self.recordings})

    def of_speakers(self, wanted: Collection[str]) -> "Index":
        for name in sorted({*wanted} - {*self.speakers}):
            raise InputError(f"The archive has no speaker {name}. Choose from {', '.join(self.speakers[:20])}.")
        kept = {
            name: own._replace(pieces=tuple(piece for piece in own.pieces if piece.speaker in wanted))
            for name, own in self.recordings.items()
        }
        return replace(self, recordings={name: own for name, own in kept.items() if own.pieces})
