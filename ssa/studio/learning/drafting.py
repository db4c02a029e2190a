"""The steps that bring the turns of the library up to date, those that the person is looking at first."""

import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from itertools import accumulate, takewhile

from ssa.corpus.corrections.store.reading import as_utterance
from ssa.corpus.corrections.store.turns import StoredTurn
from ssa.studio.editing.library import Library, Recording
from ssa.studio.learning.dividing import OPENING, add_turns, found_turns, opening_turns
from ssa.studio.learning.learner import Learner
from ssa.studio.learning.queue import most_worth_correcting
from ssa.studio.learning.worker import Worker

_ALIGNED = "aligned"
_BATCH, _NEAR, _TOGETHER = 20.0, 45.0, 3600.0  # seconds: recognised at once; around the focus; divided at once
_SOON = 5  # turns of the queue
_RANKING_SHARE = 0.1  # of the worker's time
Pair = tuple[Recording, StoredTurn]


class Drafting:
    """
    Attributes:
        focus: The recording that was last looked at, and the time in it.
        queue: The ids of the turns that are most worth correcting. It is replaced, and never changed.
        errors: The word errors that are expected in the drafts.
    """

    def __init__(
        self, library: Library, worker: Worker, alone: Callable[[], AbstractContextManager[None]], voices: int | None
    ) -> None:
        """The learner is used only while `alone`. Each recording has so many `voices`, if that is known."""
        self._library, self._worker, self._alone, self._voices = library, worker, alone, voices
        self._opened, self._ranked, self._next_ranking = set[str](), 0, 0.0
        self.learner: Learner | None = None
        self.focus, self.queue, self.errors = ("", 0.0), list[int](), 0.0

    def _focused(self) -> Recording | None:
        recordings = self._library.recordings
        return recordings.get(self.focus[0]) or next(iter(recordings.values()), None)

    def _to_divide(self) -> list[Recording]:
        """From the focus on, as many as make about an hour."""
        waiting = [own for own in self._library.undivided() if not own.is_changed]
        waiting.sort(key=lambda own: own is not self._focused())
        before = accumulate((own.seconds for own in waiting), initial=0.0)
        return [own for own, _ in takewhile(lambda pair: pair[1] < _TOGETHER, zip(waiting, before))]

    def divide_opening(self) -> bool:
        """Of the focus. If there is little to divide, all of it."""
        if not (batch := self._to_divide()) or (first := batch[0]) is not self._focused() or first.id in self._opened:
            return False
        self._opened.add(first.id)
        is_whole = len(first.utterances) == 1 and first.utterances[0].end is None
        if sum(own.seconds for own in batch) < 3 * OPENING:
            self._divide(batch)
        elif is_whole and first.seconds > OPENING and not self._library.turns(first):
            with self._worker.doing("Finding the first turns"):
                add_turns(self._library.store, [first], opening_turns(first), is_all=False)
        elif first.seconds <= OPENING:
            self._divide([first])
        return True

    def _divide(self, batch: list[Recording]) -> None:
        taken = {turn.speaker for turn in self._library.store.current()}
        found = found_turns(batch, self._voices, taken)
        unchanged = {own.id: own for own in batch if not own.is_changed}
        add_turns(
            self._library.store, [*unchanged.values()], [t for t in found if t.recording in unchanged], is_all=True
        )

    def divide_focus(self) -> bool:
        return self._focused() in self._to_divide()[:1] and self.divide()

    def divide(self) -> bool:
        if batch := self._to_divide():
            self._divide(batch)
        return bool(batch)

    def _in_order(self) -> list[Pair]:
        focused, time = self._focused(), self.focus[1]
        pairs = (pair for pair in self._library.all_turns() if pair[1].id > 0)
        return sorted(pairs, key=lambda pair: (pair[0] is not focused, pair[0] is focused and pair[1].end <= time))

    def _update(self, label: str, due: Iterable[Pair], total: int = 0) -> bool:
        """The words of the first turns that are due, as far as they are of one speaker."""
        if not ((due := list(due)) and (learner := self.learner)):
            return False
        utterances = [(turn, as_utterance(turn, own.utterances[0])) for own, turn in due[:20]]
        own = [pair for pair in utterances if pair[1].speaker == utterances[0][1].speaker]
        batch = [pair for pair, s in zip(own, accumulate((t.seconds for t, _ in own), initial=0.0)) if s < _BATCH]
        with self._worker.doing(label, max(total - len(due), 0), total), self._alone():
            spoken = list({utterance.id: utterance for _, utterance in batch}.values())
            found = learner.recognized(spoken) if batch[0][0].is_open else learner.aligned(spoken)
            version = learner.version(spoken[0].speaker) if batch[0][0].is_open else _ALIGNED
        if not any(recording.is_changed for recording, _ in due[:20]):
            self._library.store.set_words((turn, found.get(u.id, turn.words), version) for turn, u in batch)
        return True

    def _is_outdated(self, pair: Pair) -> bool:
        assert self.learner
        return self.learner.would_improve(pair[1].words_by, as_utterance(pair[1], pair[0].utterances[0]).speaker)

    def _open(self) -> list[Pair]:
        return (
            [pair for pair in self._in_order() if pair[1].is_open] if self.learner and self.learner.drafts_turns else []
        )

    def draft_near(self) -> bool:
        """What the person will see next."""
        waiting, (focused, time), soon = self._open(), (self._focused(), self.focus[1]), self.queue[:_SOON]
        near = [p for p in waiting if (p[0] is focused and time < p[1].end < time + _NEAR) or p[1].id in soon]
        return self._update("Drafting", filter(self._is_outdated, near))

    def draft(self) -> bool:
        waiting = self._open()
        return self._update("Drafting", (pair for pair in waiting if not pair[1].words_by), len(waiting))

    def draft_again(self) -> bool:
        waiting = self._open()
        return self._update("Improving the drafts", filter(self._is_outdated, waiting), len(waiting))

    def align(self) -> bool:
        written = [pair for pair in self._in_order() if pair[1].text] if self.learner else []
        return self._update("Timing the words", (p for p in written if p[1].words_by != _ALIGNED), len(written))

    def rank(self) -> bool:
        if (revision := self._library.store.revision) == self._ranked:
            return False
        began, self._ranked = time.monotonic(), revision
        self.queue, self.errors = most_worth_correcting(self._library, self.learner.model if self.learner else None)
        self._next_ranking = began + (time.monotonic() - began) / _RANKING_SHARE
        return True

    def rank_now_and_then(self) -> bool:
        return time.monotonic() > self._next_ranking and self.rank()
