"""EXMARaLDA's basic transcription, EXB: tiers of events between the points of one timeline.

An event ends wherever someone else joins in, even inside a word, and many points have no time. So events are joined
into utterances, and each reaches out to the nearest points that have one.
"""

import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ssa.errors import InputError
from ssa.text.reading import composed
from ssa.transcript.formats.xml_files import read_xml
from ssa.transcript.tiers import ANY_SOUND, Interval, Tier, clock_seconds, open_ended, untimed

_LONG = 15.0  # seconds, after which an utterance ends at the next word that has a time
_SENTENCE_END = re.compile(r"[.?!…|。？！][\"'”’»)]{0,3}\Z")
# The signs of HIAT and GAT, the two usual conventions.
_NOT_UNDERSTOOD = re.compile(r"\(\((?:unverständlich|unv\.|unintelligible|incomprehensible|inaudible)[^()]*\)\)|\( +\)")
_UNSPOKEN = re.compile(r"\(\([^()]*\)\)|\((?:\.|-{1,3}|\d+[.,]\d+s?)\)|<<[^<>]*>|°h+|\bh{1,3}°|[•‿]|[·|](?!\w)")
_INSIDE_WORDS = re.compile(r"[\[\]]|::+|(?<!<unk)>")  # overlap, length, and the end of a manner of speaking


class _Event(NamedTuple):
    first: int  # points of the timeline
    last: int
    text: str


class _Timeline:
    def __init__(self, root: Element) -> None:
        points = list(root.iter("tli"))
        self.places = {point.attrib["id"]: place for place, point in enumerate(points)}
        # A time that the editor has interpolated is no evidence of where a word lies.
        given = (None if point.get("type") == "intp" else point.get("time") for point in points)
        self.times = [clock_seconds(time) if time else None for time in given]
        self.before = self._carried(self.times, 0.0)
        self.after = self._carried(self.times[::-1], math.inf)[::-1]

    @staticmethod
    def _carried(times: Sequence[float | None], first: float) -> list[float]:
        return list(itertools.accumulate(times, lambda known, own: known if own is None else own, initial=first))[1:]


def _document(path: Path, encoding: str | None) -> Element:
    return read_xml(path, encoding, "basic-transcription", "EXMARaLDA")


def _events(tier: Element, timeline: _Timeline) -> list[_Event]:
    """Those between which a word runs on are joined. A tier without any spaces at their ends has whole words."""
    places, joined = timeline.places, list[_Event]()
    events = sorted(
        _Event(places[event.attrib["start"]], places[event.attrib["end"]], event.text or "")
        for event in tier.iter("event")
    )
    marks_spaces = any(event.text != event.text.strip() for event in events)
    for event in events:
        last = joined[-1] if marks_spaces and joined and joined[-1].last == event.first else None
        if last and not (last.text[-1:].isspace() or event.text[:1].isspace() or _SENTENCE_END.search(last.text[-4:])):
            joined[-1] = _Event(last.first, event.last, last.text + event.text)
        else:
            joined.append(event)
    return joined


def _spoken(events: Sequence[_Event]) -> str:
    text = _UNSPOKEN.sub(" ", _NOT_UNDERSTOOD.sub(f" {ANY_SOUND} ", " ".join(event.text for event in events)))
    return composed(" ".join(_INSIDE_WORDS.sub("", text).split()))


def _is_break(run: Sequence[_Event], following: _Event, timeline: _Timeline) -> bool:
    last, end = run[-1], timeline.after[run[-1].last]
    if end > timeline.before[following.first]:
        return False
    is_long = end - timeline.before[run[0].first] > _LONG
    return following.first != last.last or is_long or bool(_SENTENCE_END.search(last.text.rstrip()))


def _utterances(path: Path, events: Sequence[_Event], timeline: _Timeline) -> tuple[Interval, ...]:
    runs: list[list[_Event]] = []
    for event in events:
        if not runs or _is_break(runs[-1], event, timeline):
            runs.append([])
        runs[-1].append(event)
    return tuple(open_ended(path, timeline.before[r[0].first], timeline.after[r[-1].last], _spoken(r)) for r in runs)


def _tiers(path: Path, root: Element) -> list[Tier]:
    timeline, tiers = _Timeline(root), list[Tier]()
    names = {entry.get("id"): entry.findtext("abbreviation", "").strip() for entry in root.iter("speaker")}
    speech: dict[str, list[_Event]] = {}  # by speaker
    for tier in root.iter("tier"):
        key, events = tier.get("speaker"), _events(tier, timeline)
        name, speaker = tier.get("display-name") or tier.get("id", ""), names.get(key) or key
        if tier.get("type", "t") != "t" or not events:  # descriptions and annotations
            continue
        # A speaker's second transcription of the same events is another spelling of them.
        known = {event.first for event in speech.get(speaker or "", ())}
        if sum(event.first in known for event in events) < 0.5 * len(events):
            speech.setdefault(speaker or "", []).extend(events)
            tiers.append(Tier(name, _utterances(path, events, timeline), speaker=speaker))
    if any(timeline.times):
        return tiers
    in_order = sorted(itertools.chain(*speech.values()), key=lambda event: event.first)
    return [Tier("text", (untimed(_spoken(in_order)),), speaker=tiers[0].speaker if len(speech) == 1 else None)]


def read_exmaralda(path: Path, encoding: str | None = None) -> list[Tier]:
    """The tiers of transcription. Without any times, they are one text in the order of the timeline."""
    cure = "Save it again from EXMARaLDA."
    try:
        return _tiers(path, _document(path, encoding))
    except KeyError as error:
        raise InputError(f"{path} needs {str(error)[:80]}, which is missing. {cure}") from error
    except ValueError as error:
        raise InputError(f"{path} has a time that is no number ({str(error)[:80]}). {cure}") from error


def linked_media(path: Path, encoding: str | None = None) -> list[str]:
    return [entry.get("url", "") for entry in _document(path, encoding).iter("referenced-file")]
