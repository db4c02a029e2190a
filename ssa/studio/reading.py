"""Enrolment in the studio: a speaker reads sentences, and each take is kept, checked and adapted on."""

import filecmp
from pathlib import Path

from ssa.corpus.corrections.store.database import Database
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.studio.editing.views import Shown
from ssa.studio.enrolment import Enrolment
from ssa.studio.store import Store, is_take
from ssa.studio.takes import Take


def _shown(name: str | None, take: Take) -> Shown:
    return {"name": name, **take._asdict()}


class Reading:
    """`shown` is what the page shows. It is replaced, and never changed, so any thread may read it."""

    def __init__(self, enrolment: Enrolment, store: Store, transcribed: Speech, database: Database) -> None:
        """`transcribed` is all that the speaker has recorded before, here or not."""
        self._enrolment, self._store, self._checks = enrolment, store, store.checks()
        self._key = f"{enrolment.speaker} {enrolment.model.fingerprint}"
        self._earlier, self._database, self._skipped = transcribed, database, f"skipped by {enrolment.speaker}"
        self._files = {u.file.stem: u.file for u in transcribed.utterances if is_take(u)}
        saved = self._checks.get(self._key, {})
        self._takes = {
            u.file.stem: saved.get(u.file.stem) or _shown(u.file.stem, Take(str(u.text).strip()))
            for u in filter(is_take, transcribed.utterances)
        }
        enrolment.add_speech(transcribed, "earlier")
        for text in database.note(self._skipped, []):
            enrolment.skip(text)
        self._update()

    def _update(self) -> None:
        self.shown: Shown = {
            "speaker": self._enrolment.speaker,
            "sentence": self._enrolment.next_sentence(),
            "takes": list(self._takes.values()),
            "weak": self._enrolment.weak_sounds(),
        }

    def _save(self) -> None:
        self._store.save_checks(self._checks | {self._key: self._takes})
        self._update()

    def file(self, name: str) -> Path:
        if name not in self._files:
            raise InputError(f"There is no take {name}. Load the page again.")
        return self._files[name]

    def _forget_earlier(self, file: Path) -> None:
        """A take from before the studio was started is learned together with the others of that time."""
        if len(others := [u for u in self._earlier.utterances if u.audio != file]) < len(self._earlier.utterances):
            self._earlier = self._earlier.only(others)
            self._enrolment.add_speech(self._earlier, "earlier")

    def add(self, received: Path, text: str, *, again: str | None, trust: bool, once: bool) -> Shown:
        """
        Args:
            again: The name of the take that this one is to replace.
            once: Whether it replaces any take of the same sentence, such as one that had waited in the browser.
        """
        self.forget_deleted()
        same = [name for name, take in self._takes.items() if take["text"] == text]
        for name in same:  # the page sends a take again if the answer never reached it
            if filecmp.cmp(received, self._files[name], shallow=False):
                return self._takes[name]
        if once and again not in self._files:
            again = same[-1] if same else None
        file = self.file(again) if again else self._store.new_take(self._enrolment.speaker)
        take = self._enrolment.add(received, text, name=file.stem, trust=trust)
        if not take.is_used:
            return _shown(None, take)
        self._store.accept(received, file, text)
        self._forget_earlier(file)
        if again:  # the sentence is no longer new to the profile
            take = take._replace(accuracy=self._takes[again]["accuracy"])
        self._files[file.stem], self._takes[file.stem] = file, _shown(file.stem, take)
        self._save()
        return self._takes[file.stem]

    def remove(self, name: str) -> None:
        """Its files go to the earlier versions, and the profile is as if it had never been read."""
        self._store.put_away(file := self.file(name), file.with_suffix(".txt"))
        del self._files[name], self._takes[name]
        self._enrolment.remove(name)
        self._forget_earlier(file)
        self._save()

    @property
    def deleted(self) -> list[str]:
        """The takes whose file somebody has deleted."""
        return [name for name, file in list(self._files.items()) if not file.exists()]

    def forget_deleted(self) -> None:
        for name in self.deleted:
            self.remove(name)

    def skip(self, text: str) -> None:
        self._enrolment.skip(text)
        self._database.set_note(self._skipped, [*self._database.note(self._skipped, []), text])
        self._update()
