"""One corrected stretch, and the utterance that it lies in."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ssa import events
from ssa.corpus.utterances import Seconds, Utterance
from ssa.errors import InputError
from ssa.storage.files import file_name, with_digest
from ssa.transcript.timeline import Span

AS_DRAFTED, NO_SPEECH = "*", "-"  # what a person may type in place of a text
_SLACK = 0.25  # seconds by which a boundary that was moved may pass another


class Correction(NamedTuple):
    recording: str
    start: Seconds  # in the recording
    end: Seconds
    text: str  # empty where nobody speaks
    draft: str = ""
    speaker: str | None = None  # needed only where several may speak at once
    source: str = ""  # the file, and its line

    def overlaps(self, other: "Correction") -> bool:
        return (self.recording, self.speaker) == (other.recording, other.speaker) and overlap(self[1:3], other[1:3])


def overlap(one: Span, other: Span) -> bool:
    """By more than a boundary that was moved a little."""
    shared, shorter = min(one[1], other[1]) - max(one[0], other[0]), min(one[1] - one[0], other[1] - other[0])
    return shared > min(_SLACK, shorter / 2)


def meant(typed: str, draft: str) -> str:
    return {AS_DRAFTED: draft, NO_SPEECH: ""}.get(typed.strip(), typed.strip())


def by_recording(utterances: Iterable[Utterance]) -> dict[str, list[Utterance]]:
    """Also by the name of the recording's files, and by what a spreadsheet leaves of a number."""
    exact, loose = defaultdict(list), defaultdict(list)
    for utterance in utterances:
        exact[name := utterance.recording_id].append(utterance)
        for other in {file_name(name), with_digest(file_name(name)), name.lstrip("0") or "0"}:
            loose[other].append(utterance)
    return {n: own for n, own in loose.items() if len({u.recording_id for u in own}) == 1} | exact


def _holder(entry: Correction, utterances: list[Utterance]) -> Utterance | None:
    def outside(utterance: Utterance) -> Seconds:
        return max(utterance.start - entry.start, 0) + max(entry.end - (utterance.end or math.inf), 0)

    own = [utterance for utterance in utterances if utterance.speaker == entry.speaker] or utterances
    return best if outside(best := min(own, key=outside)) <= 2 * _SLACK else None


def by_utterance(corrections: Iterable[Correction], utterances: Iterable[Utterance]) -> dict[str, list[Correction]]:
    """By the id of the utterance that holds each. One that has none is set aside."""
    recordings, held, entries = by_recording(utterances), defaultdict(list), list(corrections)
    if entries and not any(entry.recording in recordings for entry in entries):
        raise InputError(
            f"{entries[0].source} corrects {entries[0].recording}, but data= has no such recording, nor any other of "
            "corrections=. Give the data= from which the stretches were chosen."
        )
    for entry in entries:
        if entry.recording not in recordings:
            events.set_aside(entry.source, f"data= has no recording {entry.recording}. Give the corpus that has it.")
        elif holder := _holder(entry, recordings[entry.recording]):
            held[holder.id].append(entry._replace(recording=holder.recording_id))
        else:
            reason = f"{entry.start:g} to {entry.end:g} s is not within one utterance. Move its ends back, or split it."
            events.set_aside(entry.source, reason)
    return dict(held)
