"""The history. An edit names the versions of the turns that it replaces, and is a conflict if they are gone."""

import json
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ssa.corpus.corrections.store.turns import StoredTurn, Turns, left_open
from ssa.errors import InputError

DONE, UNDONE, CONFLICT, SETTLED = "done", "undone", "conflict", "settled"
_SAME_TIME = 0.1  # seconds


class Edit(NamedTuple):
    id: str  # chosen by its sender, so that sending it again does no harm
    action: str  # in words, for the person
    removed: list[int]
    added: list[int]  # a conflict's turns are stored too, but are not current
    state: str
    time: float


def _of_row(row: Any) -> Edit:
    return Edit(row[0], row[1], json.loads(row[2]), json.loads(row[3]), *row[4:])


def _is_rival(turn: StoredTurn, other: StoredTurn) -> bool:
    """Two people may speak at once, but hardly from the same start to the same end."""
    is_same_time = abs(turn.start - other.start) + abs(turn.end - other.end) < _SAME_TIME
    return turn.overlaps(other) and (turn.speaker == other.speaker or is_same_time)


class Edits:
    """Safe in any thread."""

    def __init__(self, turns: Turns) -> None:
        self._turns, self._database = turns, turns.database

    def _where(self, condition: str, *values: object) -> list[Edit]:
        return list(map(_of_row, self._database.rows(f"SELECT * FROM edits WHERE {condition}", *values)))

    def _named(self, name: str) -> Edit:
        if not (found := self._where("id = ?", name)):
            raise InputError(f"There is no edit {name}. Load the page again.")
        return found[0]

    def _set_state(self, edit: Edit, state: str) -> Edit:
        self._database.rows("UPDATE edits SET state = ? WHERE id = ?", state, edit.id)
        return edit._replace(state=state)

    def _record(self, name: str, action: str, old: Sequence[StoredTurn], new: Sequence[StoredTurn], state: str) -> Edit:
        if state == DONE:
            for turn in old:
                self._turns.write(turn._replace(is_current=False))
        added = [t if t.id and state != DONE else self._turns.write(t._replace(is_current=state == DONE)) for t in new]
        edit = Edit(name, action, [turn.id for turn in old], [turn.id for turn in added], state, time.time())
        self._database.put("edits", *edit[:2], json.dumps(edit.removed), json.dumps(edit.added), *edit[4:])
        return edit

    def _state(self, old: Sequence[StoredTurn], new: Sequence[StoredTurn]) -> str:
        replaced = {turn.id for turn in old}
        others = [t for name in {t.recording for t in new} for t in self._turns.of(name) if t.id not in replaced]
        written = [turn for turn in others if not turn.is_open]
        is_in_the_way = any(t.id == o.id for t in new if t.id for o in others) or any(
            _is_rival(turn, other) for turn in new if not turn.is_open for other in written
        )
        if all(turn.is_current for turn in old) and not is_in_the_way:
            return DONE
        is_there = {turn[:6] for turn in new} <= {turn[:6] for turn in others}  # somebody has done just the same
        return SETTLED if new and is_there else CONFLICT

    def apply(self, name: str, action: str, removed: Sequence[int], added: Sequence[StoredTurn]) -> Edit:
        """Put `added` in the place of the turns with the ids `removed`; or, if that would cover anyone's work, keep
        them as a conflict."""
        with self._turns.changing():
            if earlier := self._where("id = ?", name):
                return earlier[0]
            old = [self._turns.version(number) for number in removed]
            return self._record(name, action, old, added, self._state(old, added))

    def rename(self, name: str, speaker: str, new_name: str) -> Edit:
        """In all recordings."""
        with self._turns.changing():
            if earlier := self._where("id = ?", name):
                return earlier[0]
            old = [turn for turn in self._turns.current() if turn.speaker == speaker]
            new = [turn._replace(speaker=new_name, id=0) for turn in old]
            return self._record(name, f"Renamed {speaker} to {new_name}", old, new, DONE)

    def undo(self, name: str, undone: str) -> Edit:
        """It is an edit too. The earlier turns get their ids back, so that the edits before can be undone in turn."""
        with self._turns.changing():
            if earlier := self._where("id = ?", name):
                return earlier[0]
            if (edit := self._named(undone)).state != DONE:
                return self._set_state(edit, CONFLICT) if edit.state == SETTLED else edit
            action, back = f"Undid: {edit.action.removeprefix('Undid: ')}", map(self._turns.version, edit.removed)
            if (undoing := self.apply(name, action, edit.added, list(back))).state == DONE:
                self._set_state(edit, UNDONE)
            return undoing

    def rivals(self, conflict: Edit) -> list[StoredTurn]:
        """The current turns that stand where this edit's would."""
        own = [self._turns.version(number) for number in conflict.added or conflict.removed]
        near = (turn for name in {turn.recording for turn in own} for turn in self._turns.of(name))
        known = {*conflict.removed, *conflict.added}
        return [turn for turn in near if turn.id in known or any(_is_rival(turn, other) for other in own)]

    def settle(self, name: str, conflict: str, replacing: Sequence[int] | None) -> Edit:
        """Put a conflict's turns in the place of the rivals that the person saw, or with None leave those."""
        with self._turns.changing():
            if (edit := self._named(conflict)).state != CONFLICT or self._where("id = ?", name):
                return edit
            edit = self._set_state(edit, SETTLED)
            if replacing is None:
                return edit
            new = [self._turns.version(number)._replace(id=0) for number in edit.added]
            old = [self._turns.version(number) for number in replacing]
            rest = [part for t in old for part in left_open([t], (n for n in new if n.recording == t.recording))]
            return self.apply(name, "Settled a conflict", replacing, new + rest if new else [])

    def conflicts(self) -> list[Edit]:
        return self._where("state = ? ORDER BY rowid", CONFLICT)

    def latest(self, count: int) -> list[Edit]:
        """The last one first."""
        return self._where("1 ORDER BY rowid DESC LIMIT ?", count)
