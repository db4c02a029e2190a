"""What every timed format is read into."""

import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ssa.errors import InputError

Seconds = float
ANY_SOUND = "<unk>"  # in a transcript, for speech that nobody could make out
_LATEST = 1e7  # seconds; four months


class Interval(NamedTuple):
    start: Seconds
    end: Seconds  # a point ends where it starts; text without times, at infinity
    text: str

    @property
    def has_times(self) -> bool:
        return self[:2] != (0, math.inf)


class Tier(NamedTuple):
    """One layer of annotation: a tier of Praat or ELAN, or one speaker's cues. Blank intervals are kept."""

    name: str
    intervals: tuple[Interval, ...]
    points: bool = False
    speaker: str | None = None  # if the file says who speaks
    parent: str | None = None  # the tier that this one annotates
    channel: int | None = None  # from 0, if the file names one
    recording: str | None = None  # if the file may hold several
    is_segmented: bool = False  # whether somebody marked its blank intervals, or they only fill the time between others
    has_vocabulary: bool = False  # whether its texts are chosen from a list


def interval(place: Path | str, start: float, end: float, text: str) -> Interval:
    """An interval whose times make sense. `place` names it in the message if they do not."""
    if not (math.isfinite(start) and start <= end < _LATEST):
        raise InputError(f"{place}: {text[:40]!r} runs from {start:g} s to {end:g} s. Correct its times.")
    return Interval(start, end, text)


def open_ended(place: Path | str, start: float, end: float, text: str) -> Interval:
    """As `interval`, but an end at infinity is the end of the recording."""
    return interval(place, start, start if end == math.inf else end, text)._replace(end=end)


def untimed(text: str) -> Interval:
    return Interval(0.0, math.inf, text)


def tiers_by_speaker(cues: Iterable[tuple[str | None, Interval]]) -> list[Tier]:
    grouped = defaultdict(list)
    for speaker, cue in cues:
        grouped[speaker].append(cue)
    return [Tier(speaker or "text", tuple(intervals), speaker=speaker) for speaker, intervals in grouped.items()]


def clock_seconds(text: str) -> float:
    """Of `12.5`, `12,5`, `1:02.5` or `00:01:02,500`. Raises `ValueError`."""
    parts = [float(part) for part in text.replace(",", ".").split(":")]
    if len(parts) > 3 or not all(0 <= part < 60 for part in parts[1:]):
        raise ValueError(text)
    return sum(part * 60**place for place, part in enumerate(reversed(parts)))


def non_negative(field: str | float) -> float:
    """A time or a score, perhaps with a decimal comma. Raises ValueError if it is negative or not finite."""
    if not 0 <= (value := float(str(field).replace(",", "."))) < math.inf:
        raise ValueError(field)
    return value
