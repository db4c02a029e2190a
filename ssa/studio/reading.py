"""The studio's first job: a speaker reads sentences, and each take is kept, checked and adapted on."""

import filecmp
from pathlib import Path
from typing import Any

from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.studio.enrolment import Enrolment
from ssa.studio.store import Store, is_take
from ssa.studio.takes import Take

Shown = dict[str, Any]  # for the page, as JSON


def _shown(name: str | None, take: Take) -> Shown:
    return {"name": name, **take._asdict()}


class Reading:
    """`shown` is what the page shows. It is replaced, and never changed, so any thread may read it."""

    def __init__(self, enrolment: Enrolment, store: Store, transcribed: Speech) -> None:
        """`transcribed` is all that the speaker has recorded before, here or not."""
        self._enrolment, self._store, self._checks = enrolment, store, store.checks()
        self._key = f"{enrolment.speaker} {enrolment.model.fingerprint}"
        self._earlier = transcribed
        self._files = {u.file.stem: u.file for u in transcribed.utterances if is_take(u)}
        saved = self._checks.get(self._key, {})
        self._takes = {
            u.file.stem: saved.get(u.file.stem) or _shown(u.file.stem, Take(str(u.text).strip()))
            for u in filter(is_take, transcribed.utterances)
        }
        enrolment.add_speech(transcribed, "earlier")
        self._update()

    def _update(self) -> None:
        self.shown: Shown = {
            "speaker": self._enrolment.speaker,
            "sentence": self._enrolment.next_sentence(),
            "takes": list(self._takes.values()),
            "weak": self._enrolment.weak_sounds(),
        }

    def file(self, name: str) -> Path:
        if name not in self._files:
            raise InputError(f"There is no take {name}. Load the page again.")
        return self._files[name]

    def _forget_earlier(self, file: Path) -> None:
        """A take from before the studio was started is learned together with the others of that time."""
        if len(others := [u for u in self._earlier.utterances if u.audio != file]) < len(self._earlier.utterances):
            self._earlier = self._earlier.only(others)
            self._enrolment.add_speech(self._earlier, "earlier")

    def add(self, received: Path, text: str, *, again: str | None, trust: bool) -> Shown:
        """`again` names the take that this one is to replace."""
        for name in list(self._takes)[-1:]:  # the page sends a take again if the answer never reached it
            if self._takes[name]["text"] == text and filecmp.cmp(received, self._files[name], shallow=False):
                return self._takes[name]
        file = self.file(again) if again else self._store.new_take(self._enrolment.speaker)
        take = self._enrolment.add(received, text, name=file.stem, trust=trust)
        if not take.is_used:
            return _shown(None, take)
        self._store.accept(received, file, text)
        self._forget_earlier(file)
        if again:  # the sentence is no longer new to the profile
            take = take._replace(accuracy=self._takes[again]["accuracy"])
        self._files[file.stem], self._takes[file.stem] = file, _shown(file.stem, take)
        self._store.save_checks(self._checks | {self._key: self._takes})
        self._update()
        return self._takes[file.stem]

    def skip(self, text: str) -> None:
        self._enrolment.skip(text)
        self._update()
