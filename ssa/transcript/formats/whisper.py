"""The JSON of Whisper, and of its kin: WhisperX, whisper.cpp, OpenAI's service and the transformers pipeline."""

import json
import math
import re
from pathlib import Path
from typing import Any

from ssa.errors import InputError
from ssa.text.reading import composed, read_bytes, read_text
from ssa.transcript.tiers import Interval, Tier, interval, tiers_by_speaker, untimed

_LISTS = ("segments", "transcription", "chunks", "words")
Record = dict[str, Any]


def holds_transcript(path: Path) -> bool:
    """Is this a transcript, rather than a recording's metadata?"""
    try:
        return bool(re.search(rb'"(text|word)"\s*:', read_bytes(path).replace(b"\0", b""), re.IGNORECASE))
    except InputError:  # reading it will say why
        return True


def _text(record: Record) -> str:
    return " ".join(composed(record["text"] if "text" in record else record["word"]).split())


def _interval(path: Path, record: Record) -> Interval:
    if "offsets" in record:
        start, end = (float(record["offsets"][side]) / 1000 for side in ("from", "to"))
    else:
        start, end = record.get("timestamp") or (record["start"], record["end"])
    if end is None:  # the recording stopped in the middle of a word
        return interval(path, float(start), float(start), _text(record))._replace(end=math.inf)
    return interval(path, float(start), float(end), _text(record))


def _words(path: Path, segment: Record, whole: Interval) -> list[Interval]:
    """WhisperX gives a numeral no times, so it gets its segment's."""
    words = segment.get("words") or ()
    timed = [
        _interval(path, word) if word.get("end") is not None else whole._replace(text=_text(word)) for word in words
    ]
    return timed or [whole]


def _tiers(path: Path, document: Any) -> list[Tier]:
    if not isinstance(document, list):
        lists = (document[key] for key in _LISTS if isinstance(document.get(key), list) and document[key])
        if (segments := next(lists, None)) is None:
            return [Tier("text", (untimed(_text(document)),))] if document.get("segments") != [] else []
    else:
        segments = document
    cues = [(str(segment.get("speaker") or "") or None, _interval(path, segment)) for segment in segments]
    tiers = tiers_by_speaker(cues)
    if any(segment.get("words") for segment in segments):
        words = (word for segment, (_, whole) in zip(segments, cues) for word in _words(path, segment, whole))
        tiers.append(Tier("words", tuple(words), parent=tiers[0].name))
    return tiers


def read_whisper(path: Path, encoding: str | None = None) -> list[Tier]:
    """A tier of segments for each speaker, and a dependent one of all words if they have times."""
    try:
        return _tiers(path, json.loads(read_text(path, encoding), object_pairs_hook=_in_lower_case))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno} is not JSON ({error.msg}). Write it again.") from error
    except (LookupError, TypeError, AttributeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{path} is not Whisper's JSON ({error!r}). It needs a list of segments, each with start, end and text."
        ) from error


def _in_lower_case(pairs: list[tuple[str, Any]]) -> Record:
    return {key.lower(): value for key, value in pairs}
