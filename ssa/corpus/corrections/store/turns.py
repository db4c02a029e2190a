"""The turns of the recordings. What a person can change of one is never overwritten: a new version gets a new id."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ssa.corpus.corrections.entries import overlap
from ssa.corpus.corrections.store.database import Database
from ssa.errors import InputError
from ssa.transcript.tiers import Interval, Seconds
from ssa.transcript.timeline import Timeline
from ssa.transcript.words import Token

_LEAST_LEFT = 0.5  # seconds; less is the margin of a turn


class StoredTurn(NamedTuple):
    recording: str  # its id in the store, which stands for its audio
    start: Seconds
    end: Seconds
    speaker: str = ""  # blank until it is known
    channel: int | None = None
    text: str | None = None  # a person's: None while the turn is open, and empty where nobody speaks
    draft: str | None = None  # what the person saw before they first confirmed it
    confirmed: float = 0.0  # when that was
    words: tuple[Token, ...] = ()  # as they were last recognised or aligned
    words_by: str = ""  # which model did that; blank if they are taken over from other turns
    is_current: bool = True
    id: int = 0  # 0 until it is stored

    @property
    def is_open(self) -> bool:
        return self.text is None

    @property
    def seconds(self) -> Seconds:
        return self.end - self.start

    def overlaps(self, other: "StoredTurn") -> bool:
        return self.recording == other.recording and overlap((self.start, self.end), (other.start, other.end))

    def between(self, start: Seconds, end: Seconds) -> "StoredTurn":
        """A new turn like this one, with those of its words that lie there."""
        words = tuple(word for word in self.words if start <= (word.start + word.end) / 2 < end)
        return self._replace(start=round(start, 3), end=round(end, 3), words=words, words_by="", id=0)


def left_open(turns: Iterable[StoredTurn], taken: Iterable[StoredTurn]) -> list[StoredTurn]:
    """What `taken` leaves of these turns of one recording, as new turns without a text."""
    covered = Timeline(Interval(turn.start, turn.end, "") for turn in taken)
    parts = (turn.between(*span) for turn in turns for span in covered.free(turn.start, turn.end))
    return [part._replace(text=None, draft=None, confirmed=0.0) for part in parts if part.seconds >= _LEAST_LEFT]


def _of_row(row: Any) -> StoredTurn:
    turn = StoredTurn(*row)
    return turn._replace(words=tuple(map(Token._make, json.loads(row[8]))), is_current=bool(turn.is_current))


class Turns:
    """Safe in any thread. The current ones are also held in memory.

    Attributes:
        revision: Grows with every change.
        revisions: By id, the revision at which a turn last changed.
    """

    def __init__(self, database: Database) -> None:
        self.database, self.revision, self.revisions = database, 1, dict[int, int]()
        self._load()

    def _load(self) -> None:
        self._current = defaultdict[str, dict[int, StoredTurn]](dict)
        for turn in map(_of_row, self.database.rows("SELECT * FROM turns WHERE is_current")):
            self._current[turn.recording][turn.id] = turn

    @contextmanager
    def changing(self) -> Iterator[None]:
        """All that is written within it is kept, or none."""
        with self.database.lock:
            self.revision += 1
            try:
                with self.database.transaction():
                    yield
            except BaseException:
                self._load()
                raise

    def write(self, turn: StoredTurn) -> StoredTurn:
        """Only while `changing`. Returns it with its id."""
        words = json.dumps([[word.text, *(round(value, 3) for value in word[1:])] for word in turn.words])
        turn = turn._replace(id=self.database.put("turns", *turn[:8], words, *turn[9:-1], turn.id or None))
        self._current[turn.recording].pop(turn.id, None)
        self._current[turn.recording] |= {turn.id: turn} if turn.is_current else {}
        self.revisions[turn.id] = self.revision
        return turn

    def of(self, recording: str) -> list[StoredTurn]:
        """The current ones, in the order of time."""
        with self.database.lock:
            return sorted(self._current[recording].values(), key=lambda turn: (turn.start, turn.end, turn.id))

    def current(self) -> list[StoredTurn]:
        with self.database.lock:
            return [turn for own in self._current.values() for turn in own.values()]

    def version(self, number: int) -> StoredTurn:
        """Current or not."""
        if not (rows := self.database.rows("SELECT * FROM turns WHERE id = ?", number)):
            raise InputError(f"There is no turn {number}. Load the page again.")
        return _of_row(rows[0])

    def set_words(self, words: Iterable[tuple[StoredTurn, Iterable[Token], str]]) -> None:
        """Each turn's new words, and who found them. They are no person's work, so the turn keeps its id."""
        with self.changing():
            for turn, tokens, found_by in words:
                self.write(self.version(turn.id)._replace(words=tuple(tokens), words_by=found_by))
