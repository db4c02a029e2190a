"""What every timed format is read into."""

import math
from pathlib import Path
from typing import NamedTuple

from ssa.corpus.utterances import Seconds
from ssa.errors import InputError

_LATEST = 1e7  # seconds; four months


class Interval(NamedTuple):
    start: Seconds
    end: Seconds  # a point ends where it starts
    text: str


class Tier(NamedTuple):
    """One layer of annotation: a tier of Praat or ELAN, or one speaker's cues. Blank intervals are kept."""

    name: str
    intervals: tuple[Interval, ...]
    points: bool = False
    speaker: str | None = None  # if the file says who speaks
    parent: str | None = None  # the tier that this one annotates
    channel: int | None = None  # from 0, if the file names one
    recording: str | None = None  # if the file may hold several


def interval(place: Path | str, start: float, end: float, text: str) -> Interval:
    """An interval whose times make sense. `place` names it in the message if they do not."""
    if not (math.isfinite(start) and start <= end < _LATEST):
        raise InputError(f"{place}: {text[:40]!r} runs from {start:g} s to {end:g} s. Correct its times.")
    return Interval(start, end, text)
