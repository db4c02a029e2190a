"""One sitting at the studio: both its jobs, their speakers' profiles, and the work that goes on in the background."""

import logging
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ssa import events
from ssa.adaptation.profiles import Profile
from ssa.corpus.corrections.entries import Correction
from ssa.errors import InputError
from ssa.recognition.recognizer import Recognizer
from ssa.studio.correcting import Correcting
from ssa.studio.enrolment import Enrolment
from ssa.studio.reading import Reading, Shown
from ssa.studio.store import Store

_REORDER = 1.0  # seconds of recognising after which the queue is put in order again
log = logging.getLogger(__name__)


class Session:
    """Its public methods are safe in any thread. A person's request goes before the background's work."""

    def __init__(
        self, store: Store, enrolments: dict[str, Enrolment], recognizer: Callable[[], Recognizer], profiles: Path
    ) -> None:
        """`enrolments` has every speaker, and first the one at the microphone. `profiles` is where theirs are kept."""
        self.store, self._enrolments, self._recognizer, self._folder = store, enrolments, recognizer, profiles
        self.reading: Reading | None = None
        self.correcting: Correcting | None = None
        self._models, self._turn, self._news = threading.Lock(), threading.Lock(), threading.Event()
        self._failure: str | None = None
        self._is_busy = self._is_closing = False

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """Whoever waits holds the turn, so the background cannot take the models twice in a row."""
        with self._turn:
            self._models.acquire()
        try:
            with events.listening(events.Listener()):
                yield
        finally:
            self._models.release()

    @property
    def _profiles(self) -> dict[str, Profile]:
        return {name: own.profile for name, own in self._enrolments.items() if own.profile}

    def _adapted(self, speaker: str) -> None:
        if profile := self._enrolments[speaker].profile:
            profile.save(self._folder)
        if self.correcting:
            self.correcting.drafts.outdate(speaker)

    def state(self) -> Shown:
        return {
            "reading": self.reading and self.reading.shown,
            "correcting": self.correcting and self.correcting.shown,
            "is_learning": self._is_busy or self._news.is_set(),
            "failure": self._failure,
        }

    def needs_reading(self) -> Reading:
        if not self.reading:
            raise InputError("There is nothing to read. Start the studio with pool=, a file with a sentence a line.")
        return self.reading

    def needs_correcting(self) -> Correcting:
        if not self.correcting:
            raise InputError("There is nothing to correct. Put recordings without transcripts in data=.")
        return self.correcting

    def add_take(self, audio: bytes, text: str, *, again: str | None, trust: bool) -> Shown:
        reading = self.needs_reading()
        received = self.store.receive(audio, text)
        with self._alone():
            if (take := reading.add(received, text, again=again, trust=trust))["name"]:
                self._adapted(reading.shown["speaker"])
        return take

    def skip(self, text: str) -> None:
        with self._alone():
            self.needs_reading().skip(text)

    def add_correction(self, entry: Correction) -> None:
        self.needs_correcting().add(entry)
        self._news.set()

    def recognize(self, audio: bytes) -> Shown:
        """Free speech, without the profile and with it. It is not kept."""
        enrolment = next(iter(self._enrolments.values()))
        with self._alone(), tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "recording.wav")).write_bytes(audio)
            speech, profile = enrolment.speech_in(path), enrolment.profile

            def words(profiles: dict[str, Profile]) -> str:
                heard = self._recognizer().decode(speech, profiles)[speech.utterances[0].id]
                return enrolment.model.orthography.join(heard.words)

            return {"unadapted": words({}), "adapted": words({enrolment.speaker: profile}) if profile else None}

    def _learn(self, correcting: Correcting) -> bool:
        with self._alone():
            for speaker in (speakers := correcting.learn(self._enrolments.__getitem__)):
                self._adapted(speaker)
            if speakers:
                correcting.reorder()
        return bool(speakers)

    def _refresh(self, correcting: Correcting) -> bool:
        """Recognise some drafts again. Returns whether any are still outdated."""
        began, is_left = time.perf_counter(), True
        while is_left and not self._is_closing and time.perf_counter() - began < _REORDER:
            with self._alone():
                is_left = correcting.drafts.refresh_one(self._profiles)
        with self._alone():
            correcting.reorder()
        return is_left

    def _work(self, correcting: Correcting) -> None:
        while self._news.wait() and not self._is_closing:
            self._is_busy = True
            self._news.clear()
            try:
                while not self._is_closing and (self._learn(correcting) | self._refresh(correcting)):
                    pass
            except Exception as error:  # the person can go on correcting, and the next start learns it all
                log.exception("Learning from the corrections failed.")
                self._failure = f"The corrections are saved, but learning from them failed: {error}"
            self._is_busy = False

    def wake(self) -> None:
        """Bring the drafts up to date. A take does not do that, or the next take would have to wait."""
        if self.correcting and self.correcting.drafts.is_outdated:
            self._news.set()

    @contextmanager
    def running(self) -> Iterator[None]:
        """The profiles are whole and on disk when it begins, and when it ends."""
        for speaker in self._profiles:
            self._adapted(speaker)
        if not (correcting := self.correcting):
            yield
            return
        if not self._learn(correcting):
            correcting.reorder()
        (worker := threading.Thread(target=self._work, args=[correcting], daemon=True)).start()
        try:
            yield
        finally:
            self._is_closing = True
            self._news.set()
            worker.join()
            self._learn(correcting)
