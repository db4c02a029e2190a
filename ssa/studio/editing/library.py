"""The recordings that are in the corpus now, each tied by its audio to its turns in the store."""

import uuid
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ssa import events
from ssa.corpus.audio import AudioError, duration
from ssa.corpus.corrections.store import recordings as identity
from ssa.corpus.corrections.store.reading import as_utterance
from ssa.corpus.corrections.store.recordings import KnownRecording, Stamp
from ssa.corpus.corrections.store.turns import StoredTurn, Turns
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.transcript.tiers import Interval
from ssa.transcript.timeline import Timeline


@dataclass(frozen=True)
class Recording:
    id: str  # in the store
    seconds: float
    utterances: tuple[Utterance, ...]  # as the corpus has them
    stamp: Stamp | None

    @property
    def name(self) -> str:
        return self.utterances[0].recording_id

    @property
    def file(self) -> Path:
        return self.utterances[0].file

    @property
    def is_changed(self) -> bool:
        return identity.stamp_of(self.file) != self.stamp

    @cached_property
    def given(self) -> list[StoredTurn]:
        """What the user's own files say of it. These turns are not stored, and have negative ids."""
        timed = (u for u in self.utterances if u.has_text and u.end is not None)
        return [
            StoredTurn(self.id, u.start, u.end or 0.0, u.speaker, u.channel, str(u.text).strip(), id=-number)
            for number, u in enumerate(timed, 1)
        ]

    def utterance(self, turn: StoredTurn) -> Utterance:
        if self.is_changed:
            raise InputError(f"{self.file} has been moved or changed. The studio is looking for it; try again.")
        return as_utterance(turn, self.utterances[0])


class Library:
    """Its attributes are replaced, and never changed, so any thread may read them.

    Attributes:
        recordings: By id: those with speech to transcribe, and those that have been worked on.
        missing: Those that have been worked on, and whose audio is no longer there.
    """

    def __init__(self, turns: Turns, corpus: Corpus) -> None:
        self.store, self.corpus, self._database = turns, corpus, turns.database
        self._root = turns.database.path.parent.parent
        self.recordings: dict[str, Recording] = {}
        self.missing: list[KnownRecording] = []

    def _known_now(self, file: Path, name: str, before: KnownRecording | None) -> KnownRecording:
        if not (digest := identity.digest_of(file)):
            raise AudioError(f"{file} cannot be read. Restore the file, or check its permissions.")
        known = before or KnownRecording(uuid.uuid4().hex[:12], digest, duration(file), "", "")
        return known._replace(digest=digest, path=identity.path_within(self._root, file), name=name)

    def scan(self, corpus: Corpus) -> None:
        files = defaultdict[Path, list[Utterance]](list)
        for utterance in (utterance for utterance in corpus.utterances if utterance.audio):
            files[utterance.file].append(utterance)
        known, precious = identity.known_recordings(self._database), identity.worked_on(self._database)
        unfinished = {file: own for file, own in files.items() if not all(u.has_text for u in own)}
        stamps = {file: identity.stamp_of(file) for file in (files if precious else unfinished)}
        found, recordings, changed = identity.find_files(known, precious, self._root, stamps), [], []
        wanted = [f for f in stamps if f in unfinished or (f in found and found[f].id in precious)]
        for file in events.track(wanted, "Reading the recordings"):
            try:
                now = self._known_now(file, files[file][0].recording_id, found.get(file))
            except AudioError as error:
                events.set_aside(files[file][0].recording_id, str(error))
                continue
            changed += [now] * (now != found.get(file))
            recordings.append(Recording(now.id, now.seconds, tuple(files[file]), stamps[file]))
        with self.store.changing():
            for now in changed:
                self._database.put("recordings", *now)
            self.corpus, self.recordings = corpus, {own.id: own for own in sorted(recordings, key=lambda r: r.name)}
            self.missing = [own for own in known if own.id in precious and own.id not in self.recordings]

    def remember_sound(self) -> bool:
        """Of a recording that has been worked on, to know it after a conversion. False if none is due."""
        lacking = "SELECT id FROM recordings WHERE loudness IS NULL"
        due = identity.worked_on(self._database) & {name for (name,) in self._database.rows(lacking)}
        if recording := next((r for r in self.recordings.values() if r.id in due and not r.is_changed), None):
            loudness = identity.loudness_of(recording.file).tobytes()
            self._database.rows("UPDATE recordings SET loudness = ? WHERE id = ?", loudness, recording.id)
        return bool(recording)

    def undivided(self) -> list[Recording]:
        waiting = {name for (name,) in self._database.rows("SELECT id FROM recordings WHERE NOT is_divided")}
        return [own for own in self.recordings.values() if own.id in waiting]

    def named(self, name: object) -> Recording:
        """By its id or its name. A name from the page is never taken for a path."""
        recordings = self.recordings
        if found := recordings.get(str(name)) or next((r for r in recordings.values() if r.name == name), None):
            return found
        raise InputError(f"The folder has no recording {name} to transcribe. Load the page again.")

    def turns(self, recording: Recording) -> list[StoredTurn]:
        """In the order of time. An open turn gives way to a given one, and that to a stored one that says the same."""
        stored = self.store.of(recording.id)
        if not recording.given:
            return stored
        given = Timeline(Interval(turn.start, turn.end, turn.text or "") for turn in recording.given)
        written = Timeline(Interval(turn.start, turn.end, turn.text) for turn in stored if turn.text)
        shown = [turn for turn in stored if not (turn.is_open and given.holding(turn.start, turn.end))]
        shown += (t for t in recording.given if all(t.text != same.text for same in written.during(t.start, t.end)))
        return sorted(shown, key=lambda turn: turn.start)

    def all_turns(self) -> Iterator[tuple[Recording, StoredTurn]]:
        return ((own, turn) for own in self.recordings.values() for turn in self.turns(own))

    def confirmed(self) -> list[tuple[Recording, StoredTurn]]:
        """Here in the studio, the earliest first."""
        done = (pair for pair in self.all_turns() if not pair[1].is_open and pair[1].id > 0)
        return sorted(done, key=lambda pair: (pair[1].confirmed, pair[1].id))
