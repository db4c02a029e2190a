"""NIST's RTTM: who speaks when, in any number of recordings."""

import math
import re
from collections import defaultdict
from pathlib import Path

from ssa.errors import InputError
from ssa.storage.files import write_lines
from ssa.transcript.formats.nist import content_lines
from ssa.transcript.tiers import Interval, interval, non_negative
from ssa.transcript.transcript import Transcript

_OTHER_TYPES = frozenset(
    [
        "SEGMENT",
        "NOSCORE",
        "NO_RT_METADATA",
        "LEXEME",
        "NON-LEX",
        "NON-SPEECH",
        "FILLER",
        "EDIT",
        "IP",
        "SU",
        "CB",
        "A/P",
    ]
)
_TIME = r"[-+]?[\d.,]+(?:e[-+]?\d+)?"
# Names are not meant to hold spaces, but those of recordings and of people do.
_SPEAKER = re.compile(
    rf"SPEAKER\s+(.+?)\s+\S+\s+({_TIME})\s+({_TIME})\s+(?!{_TIME}\s)\S+\s+\S+\s+(?!<NA>)(.+?)(?:\s+(?:<NA>|\d+\.\d+).*)?",
    re.IGNORECASE,
)


def read_rttm(path: Path, encoding: str | None = None) -> dict[str, list[Interval]]:
    """By recording, its turns, each with the speaker's name as its text."""
    found = defaultdict(list)
    for number, line in content_lines(path, encoding):
        if line.split()[0].upper() in _OTHER_TYPES or line.upper().startswith(("SPKR-INFO", "#")):
            continue
        try:
            if not (fields := _SPEAKER.fullmatch(" ".join(line[:1000].split()))):
                raise ValueError(line)
            start, length = non_negative(fields[2]), non_negative(fields[3])
        except ValueError:
            form = "SPEAKER recording 1 start duration <NA> <NA> name <NA> <NA>"
            raise InputError(f"{path}, line {number} is not RTTM. Write `{form}`.") from None
        found[fields[1]].append(interval(f"{path}, line {number}", start, round(start + length, 6), fields[4]))
    return dict(found)


def write_rttm(path: Path, *transcripts: Transcript) -> None:
    def field(name: str) -> str:
        return "_".join(name.split()) or "unnamed"

    lines = []
    for own in transcripts:
        if not all(math.isfinite(turn.end) for turn in own.turns):
            raise InputError("this transcript has no times. Align it first, or save it as .txt.")
        for turn in own.turns:
            times = f"{turn.start:.3f} {round(turn.end, 3) - round(turn.start, 3):.3f}"
            lines.append(f"SPEAKER {field(own.recording)} 1 {times} <NA> <NA> {field(turn.speaker)} <NA> <NA>")
    write_lines(path, lines)
