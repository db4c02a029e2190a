"""Turns, recordings and edits, as the page gets them."""

from collections import Counter
from typing import Any

from ssa.corpus.corrections.store.edits import Edit, Edits
from ssa.corpus.corrections.store.recordings import known_recordings
from ssa.corpus.corrections.store.turns import StoredTurn
from ssa.studio.editing.library import Library, Recording
from ssa.studio.editing.words import text_of, words_of
from ssa.text.orthography.orthography import Orthography

Shown = dict[str, Any]  # for the page, as JSON
_OFFERED, _TURNS_OF_AN_EDIT = 50, 3


class Views:
    def __init__(self, library: Library, orthography: Orthography) -> None:
        self.library, self.orthography, self._edits = library, orthography, Edits(library.store)

    def _turn(self, turn: StoredTurn) -> Shown:
        words = [
            [word.text, round(word.start or 0, 3), round(word.end or 0, 3), round(word.confidence, 2), word.before]
            for word in words_of(turn, self.orthography)
        ]
        fields = {name: getattr(turn, name) for name in ("id", "recording", "start", "end", "speaker", "channel")}
        return fields | {"text": turn.text, "words": words, "draft": text_of(turn, self.orthography) * turn.is_open}

    def turns(self, recording: Recording, since: float) -> Shown:
        """The ids of all, and in full those that have changed after the revision `since`."""
        with (store := self.library.store).database.lock:
            turns, revision = self.library.turns(recording), store.revision
            changed = [turn for turn in turns if turn.id < 0 or store.revisions.get(turn.id, 1) > since]
        described = {"id": recording.id, "name": recording.name, "seconds": recording.seconds, "revision": revision}
        return described | {"ids": [turn.id for turn in turns], "turns": list(map(self._turn, changed))}

    def recordings(self) -> Shown:
        def described(recording: Recording) -> Shown:
            turns = self.library.turns(recording)
            done = [turn for turn in turns if not turn.is_open]
            return {
                **{name: getattr(recording, name) for name in ("id", "name", "seconds")},
                "is_divided": recording.id not in undivided,
                "turns": len(turns),
                "done": len(done),
                "share": sum(turn.seconds for turn in done) / (sum(turn.seconds for turn in turns) or 1),
            }

        undivided = {recording.id for recording in self.library.undivided()}
        missing = [
            {"path": own.path, "done": sum(not turn.is_open for turn in self.library.store.of(own.id))}
            for own in self.library.missing
        ]
        return {"recordings": list(map(described, self.library.recordings.values())), "missing": missing}

    def speakers(self) -> list[str]:
        """The one with the most turns first."""
        return [name for name, _ in Counter(t.speaker for _, t in self.library.all_turns()).most_common() if name]

    def _described(self, edits: list[Edit], most: int | None) -> list[Shown]:
        names = {own.id: own.name for own in known_recordings(self.library.store.database)} if edits else {}

        def turns(ids: list[int]) -> list[Shown]:
            versions = map(self.library.store.version, ids[:most])
            return [self._turn(turn) | {"name": names[turn.recording]} for turn in versions]

        return [edit._asdict() | {"removed": turns(edit.removed), "added": turns(edit.added)} for edit in edits]

    def history(self, count: int) -> list[Shown]:
        return self._described(self._edits.latest(count), _TURNS_OF_AN_EDIT)

    def conflicts(self) -> list[Shown]:
        conflicts = self._edits.conflicts()
        return [
            shown | {"rivals": list(map(self._turn, self._edits.rivals(edit)))}
            for edit, shown in zip(conflicts, self._described(conflicts, None))
        ]

    def _stretch(self, recording: Recording, turn: StoredTurn) -> Shown:
        draft = text_of(turn, self.orthography) if turn.is_open else turn.draft or ""
        place = {"recording": recording.name, "start": turn.start, "end": turn.end, "speaker": turn.speaker or None}
        own = {"text": turn.text or "", "draft": draft, "words": turn.words}
        return place | own | {"version": turn.id, "recording_id": recording.id}

    def correcting(self, queue: list[int], errors: float) -> Shown:
        """`queue` has the ids of the turns that are most worth correcting."""
        waiting = {turn.id: (own, turn) for own, turn in self.library.all_turns() if turn.is_open}
        done, offered = self.library.confirmed(), [waiting[number] for number in queue if number in waiting]
        return {
            "stretches": [self._stretch(*pair) for pair in offered[:_OFFERED]],
            "open": len(waiting),
            "done": len(done),
            "seconds": sum(turn.seconds for _, turn in done),
            "latest": [self._stretch(*pair) for pair in done[-_OFFERED:]],
            "errors": round(errors),
        }
