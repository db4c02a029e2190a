"""Transcriber's format, TRS: turns of one or more speakers, which `Sync` marks cut into segments."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

from ssa.errors import InputError
from ssa.text.reading import composed
from ssa.transcript.formats.xml_files import read_xml
from ssa.transcript.tiers import ANY_SOUND, Interval, Tier, clock_seconds, interval, tiers_by_speaker

_NOT_UNDERSTOOD = re.compile(r"pif?|[iu]nintelligible|inaudible", re.IGNORECASE)  # `pi` is the program's own sign


def _document(path: Path, encoding: str | None) -> Element:
    return read_xml(path, encoding, "Trans", "Transcriber")


def _stands_for_speech(mark: Element) -> bool:
    """Other events, such as a breath or a change of language, and all comments are left out."""
    is_alone = mark.tag == "Event" and mark.get("extent", "instantaneous") == "instantaneous"
    return is_alone and bool(_NOT_UNDERSTOOD.fullmatch(mark.get("desc", "")))


def _cues(path: Path, turn: Element, names: Mapping[str, str]) -> Iterator[tuple[str | None, Interval]]:
    """Where people speak at once, `Who` marks give the place in the turn's list of the one whose words follow."""
    speakers = {str(n): names.get(key, key) for n, key in enumerate(turn.get("speaker", "").split(), 1)}
    times, who = [clock_seconds(turn.attrib["startTime"])], "1"
    said: dict[tuple[int, str], list[str]] = defaultdict(list, {(0, who): [turn.text or ""]})
    for mark in turn:
        if mark.tag == "Sync":
            times.append(clock_seconds(mark.attrib["time"]))
        elif mark.tag == "Who":
            who = mark.attrib["nb"].strip()
        said[len(times) - 1, who] += [ANY_SOUND * _stands_for_speech(mark), mark.tail or ""]
    times.append(clock_seconds(turn.attrib["endTime"]))
    for (place, who), parts in said.items():
        if text := composed(" ".join(" ".join(parts).split())):
            yield speakers.get(who), interval(path, times[place], times[place + 1], text)


def read_transcriber(path: Path, encoding: str | None = None) -> list[Tier]:
    """A tier for each speaker."""
    root, cure = _document(path, encoding), "Save it again from Transcriber."
    names = {entry.get("id", ""): name for entry in root.iter("Speaker") if (name := entry.get("name", "").strip())}
    try:
        return tiers_by_speaker(cue for turn in root.iter("Turn") for cue in _cues(path, turn, names))
    except KeyError as error:
        raise InputError(f"{path} has a turn or a mark that lacks its {error}. {cure}") from error
    except ValueError as error:
        raise InputError(f"{path} has a time that is no number ({str(error)[:80]}). {cure}") from error


def linked_media(path: Path, encoding: str | None = None) -> list[str]:
    return [_document(path, encoding).get("audio_filename", "")]
