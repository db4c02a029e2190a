"""Our own JSON: each turn with its words, phones and gaps."""

import json
import math
from pathlib import Path
from typing import Any

from ssa.errors import InputError
from ssa.storage.files import write_lines
from ssa.text.reading import read_text
from ssa.transcript.tiers import Seconds, non_negative
from ssa.transcript.transcript import Transcript
from ssa.transcript.words import Token, Turn, Word, as_tokens, with_phones


def _times(start: Seconds | None, end: Seconds | None) -> dict[str, Seconds | None]:
    return {key: None if t in (None, math.inf) else round(t or 0.0, 3) for key, t in (("start", start), ("end", end))}


def _described(turn: Turn) -> dict[str, object]:
    words = [
        {"word": w.text, **_times(w.start, w.end), "score": round(w.confidence, 3), "found": w.found}
        for w in turn.words
    ]
    return {
        "id": turn.utterance,
        "speaker": turn.speaker,
        "words": words,
        "phones": [{"phone": phone.text, **_times(phone.start, phone.end)} for phone in turn.phones],
        "gaps": [_times(*gap) for gap in turn.gaps],
        **_times(turn.start, turn.end),
    }


def write_json(path: Path, transcript: Transcript) -> None:
    described = {"recording": transcript.recording, "utterances": list(map(_described, transcript.turns))}
    write_lines(path, [json.dumps(described, ensure_ascii=False)])


def _read_times(fields: dict[str, Any]) -> tuple[Seconds | None, Seconds | None]:
    start, end = (None if fields.get(key) is None else non_negative(fields[key]) for key in ("start", "end"))
    return start, end


def _turn(fields: dict[str, Any]) -> Turn:
    words = [Word(w["word"], *_read_times(w), fields["speaker"], non_negative(w["score"])) for w in fields["words"]]
    phones = [
        Token(phone["phone"], non_negative(phone["start"]), non_negative(phone["end"])) for phone in fields["phones"]
    ]
    timed = as_tokens(words) or [Token("", 0.0, math.inf)]  # earlier releases gave the turn itself no times
    start, end = _read_times(fields)
    start, end = timed[0].start if start is None else start, end or timed[-1].end
    gaps = tuple((non_negative(gap["start"]), non_negative(gap["end"])) for gap in fields["gaps"])
    return Turn(fields["speaker"], start, end, with_phones(words, phones), fields["id"], gaps)


def read_json(path: Path, encoding: str | None = None) -> Transcript | None:
    """None for the JSON of another program."""
    try:
        document = json.loads(read_text(path, encoding))
    except (ValueError, RecursionError):
        return None
    if not (isinstance(document, dict) and document.keys() >= {"recording", "utterances"}):
        return None
    try:
        return Transcript(str(document["recording"]), tuple(map(_turn, document["utterances"])))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Write it again.") from error
