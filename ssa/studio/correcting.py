"""The studio's second job: a person corrects stretches, and each is kept at once and learned from later."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

from ssa.corpus.corrections.entries import Correction, by_utterance, meant
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.reports.stretches import as_correction, shared_recordings
from ssa.studio.drafts import Drafts
from ssa.studio.enrolment import Enrolment
from ssa.studio.reading import Shown
from ssa.studio.store import Store
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import Covered, divided

_OFFERED, _LONGEST = 50, 60.0  # stretches that the page gets; seconds of one


def _shown(entry: Correction) -> Shown:
    return {name: value for name, value in entry._asdict().items() if name != "source"}


class Correcting:
    """`add` and `shown` are quick, and safe in any thread. `learn` is slow, and needs the models to itself."""

    def __init__(self, drafts: Drafts, store: Store, speech: Speech) -> None:
        self.drafts, self._store, self._speech = drafts, store, speech
        self._shared, self._lock = shared_recordings(speech.utterances), threading.Lock()
        self._done: Sequence[Correction] = store.corrections()
        self._recordings = {utterance.recording_id for utterance in speech.utterances}
        held = by_utterance((entry for entry in self._done if entry.recording in self._recordings), speech.utterances)
        self._unlearned = [(u, entry) for u in speech.utterances for entry in held.get(u.id, ())]
        self._covered = Covered(speech, [])
        for whole, entry in self._unlearned:  # a kill may have come between the table and the clip
            store.save_clip(whole, entry)

    def holder(self, entry: Correction) -> Utterance:
        """The stretch must be of the corpus: a name from the page is never taken for a path."""
        is_sound = math.isfinite(entry.start + entry.end) and 0 <= entry.start < entry.end <= entry.start + _LONGEST
        for whole in self._speech.utterances if is_sound else ():
            inside = (
                whole.start - 0.01 <= entry.start and entry.end <= whole.start + self._speech.duration(whole) + 0.01
            )
            if inside and whole.recording_id == entry.recording and entry.speaker in (None, whole.speaker):
                return whole
        raise InputError(
            f"{entry.recording} has no stretch from {entry.start:g} to {entry.end:g} s. Load the page again."
        )

    def stretch(self, entry: Correction) -> Utterance:
        return replace(self.holder(entry), start=entry.start, end=entry.end)

    def add(self, entry: Correction) -> None:
        """It takes the place of any that it overlaps."""
        whole, entry = self.holder(entry), entry._replace(text=meant(" ".join(entry.text.split()), entry.draft))
        with self._lock:
            replaced = [other for other in self._done if other.overlaps(entry)]
            done = [*(other for other in self._done if other not in replaced), entry]
            self._store.save_corrections(done, replaces=bool(replaced))
            for other in (other for other in replaced if (other.start, other.end) != (entry.start, entry.end)):
                self._store.save_clip(whole, other._replace(text=""))
            self._store.save_clip(whole, entry)
            self._done = done
            self._unlearned.append((whole, entry))

    @property
    def shown(self) -> Shown:
        done = [entry for entry in self._done if entry.recording in self._recordings]
        waiting = ((phrase, as_correction(phrase, self._shared)) for phrase in self.drafts.queue[: 2 * _OFFERED])
        offered = [_shown(e) | {"words": p.tokens} for p, e in waiting if not any(map(e.overlaps, done))]
        return {
            "stretches": offered[:_OFFERED],
            "done": len(done),
            "seconds": sum(entry.end - entry.start for entry in done),
            "latest": list(map(_shown, done[-_OFFERED:])),
            "errors": round(self.drafts.errors),
        }

    def learn(self, enrolment_of: Callable[[str], Enrolment]) -> set[str]:
        """Adapt on the corrections that have come in, and return their speakers."""
        with self._lock:
            new, self._unlearned, done = self._unlearned, [], self._done
        if not new:
            return set()
        held = by_utterance((entry for entry in done if entry.recording in self._recordings), self._speech.utterances)
        speech, _, self._covered = divided(with_corrections(self._speech, held))
        for name in {whole.recording_id for whole, _ in new}:
            self.drafts.reopen(name)
        for name in (speakers := {whole.speaker for whole, _ in new}):
            own = speech.only(u for u in speech.utterances if u.speaker == name)
            enrolment_of(name).add_speech(own, "corrections", shows_errors=False)
        return speakers

    def reorder(self) -> None:
        self.drafts.reorder(self._done, self._covered)
