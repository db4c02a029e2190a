"""From what a page or a program asks for, to the turns that an edit adds."""

import math
import re
import time
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from ssa.corpus.corrections.entries import Correction
from ssa.corpus.corrections.store.edits import Edit, Edits
from ssa.corpus.corrections.store.turns import StoredTurn, Turns, left_open
from ssa.errors import InputError
from ssa.selection.script import LONGEST_SENTENCE

Fields = Mapping[str, Any]
ACTIONS = {
    "text": "Saved a text",
    "move": "Moved a turn",
    "split": "Split a turn",
    "join": "Joined two turns",
    "speaker": "Changed a speaker",
    "insert": "Added a turn",
}
LONGEST_TURN, _SHORTEST_TURN = 120.0, 0.05  # seconds
_SAME_TIME = 0.011


def typed(fields: Fields, name: str) -> str:
    """One line. Letters that Unicode does not have yet, and spaces that belong to a spelling, stay as they are."""
    if not isinstance(text := fields.get(name, ""), str) or len(text) > LONGEST_SENTENCE:
        raise InputError(f"The {name} must be text of at most {LONGEST_SENTENCE} characters. Shorten it.")
    line = "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)
    return re.sub(" +", " ", line).strip()


def span_in(fields: Fields, seconds: float, longest: float = LONGEST_TURN) -> tuple[float, float]:
    """Within a recording of so many `seconds`."""
    try:
        start, end = float(fields["start"]), float(fields["end"])
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError("A stretch needs a start and an end, in seconds. Load the page again.") from None
    if not (math.isfinite(start + end) and 0 <= start <= min(end, seconds) - _SHORTEST_TURN and end < seconds + 0.5):
        raise InputError(f"The recording has no stretch from {start:g} to {end:g} s. Let it end after it starts.")
    if end - start > longest:
        raise InputError(f"A stretch may last {longest:g} s at most. Split it.")
    return start, min(end, seconds)


def ids_in(fields: Fields, name: str) -> list[int]:
    if not isinstance(ids := fields.get(name, []), list) or not all(type(n) is int and 0 < n < 2**62 for n in ids):
        raise InputError(f"{name} must list the ids of turns that the studio has made. Load the page again.")
    return list(dict.fromkeys(ids))


def _added(fields: Fields, old: Sequence[StoredTurn], blank: StoredTurn, *, keeps_draft: bool) -> StoredTurn:
    """What the fields do not give is that of the turn that they say it is `like`."""
    like = next((turn for turn in old if turn.id == fields.get("like")), blank)
    is_moved = "start" in fields or "end" in fields or like is blank
    span = span_in({"start": like.start, "end": like.end, **fields}, blank.end) if is_moved else like[1:3]
    words = sorted((word for source in old for word in source.words), key=lambda word: word.start)
    turn = like._replace(words=tuple(words)).between(*span)
    turn = turn._replace(speaker=typed(fields, "speaker") or like.speaker, draft=like.draft if keeps_draft else None)
    if fields.get("text") is None:
        return turn
    if like.is_open:
        turn = turn._replace(draft=typed(fields, "draft") or None, confirmed=time.time())
    return turn._replace(text=typed(fields, "text"))


def apply_change(turns: Turns, fields: Fields) -> Edit:
    """`remove` has the ids of turns, and `add` describes those that take their place.

    The recording need not be in the folder now: an edit may have waited in a browser while it was away.
    """
    rows = turns.database.rows("SELECT id, seconds FROM recordings WHERE id = ?", typed(fields, "recording"))
    old, described = [turns.version(number) for number in ids_in(fields, "remove")], fields.get("add")
    is_whole = isinstance(described, list) and described and all(isinstance(entry, dict) for entry in described)
    if not (rows and is_whole and typed(fields, "action") in ACTIONS) or any(t.recording != rows[0][0] for t in old):
        raise InputError("This edit is not of a recording that the studio knows. Load the page again.")
    blank, keeps_draft = StoredTurn(rows[0][0], 0.0, rows[0][1]), len(fields["add"]) == len(old)
    new = [_added(entry, old, blank, keeps_draft=keeps_draft) for entry in fields["add"]]
    if any(turn.text for turn in old) and all(turn.is_open for turn in new):
        raise InputError("This edit would drop a text. Save both turns before you join them.")
    return Edits(turns).apply(fields["id"], ACTIONS[fields["action"]], [turn.id for turn in old], new)


def apply_correction(
    turns: Turns, name: str, recording: str, entry: Correction, *, version: int | None = None, replaces: bool = True
) -> Edit:
    """A text for any stretch. The open turns there keep what is left of them.

    Args:
        version: The id of the turn that it changes, if its sender says that.
        replaces: Whether without one it may change a text that has the very same times.
    """
    with turns.changing():
        place = StoredTurn(recording, entry.start, entry.end)
        near = [t for t in turns.of(recording) if t.overlaps(place) and entry.speaker in (None, t.speaker)]
        same = [t for t in near if abs(t.start - entry.start) + abs(t.end - entry.end) < _SAME_TIME and replaces]
        named = [turn for turn in map(turns.version, [version] if version else []) if turn.recording == recording]
        old = named or [turn for turn in near if turn.is_open or turn in same]
        like = max([*near, *old], key=lambda t: min(t.end, entry.end) - max(t.start, entry.start), default=place)
        new = like.between(entry.start, entry.end)._replace(text=entry.text, speaker=entry.speaker or like.speaker)
        if like.is_open or like not in old:
            new = new._replace(draft=entry.draft or None, confirmed=time.time())
        rest = left_open((turn for turn in old if turn.is_open), [new])
        return Edits(turns).apply(name, ACTIONS["text"], [turn.id for turn in old], [new, *rest])
