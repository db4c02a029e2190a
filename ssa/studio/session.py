"""One sitting at the studio: its jobs, and the order of the work that goes on in the background."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ssa import events
from ssa.api.job import Job
from ssa.corpus.corrections.store.reading import as_utterance, with_turns_in_place
from ssa.corpus.corrections.store.turns import Turns
from ssa.corpus.utterances import Corpus, by_speaker
from ssa.errors import InputError
from ssa.settings.commands import Studio
from ssa.studio.editing.library import Library
from ssa.studio.editing.sound_search import SoundSearch
from ssa.studio.editing.table import CorrectedTable
from ssa.studio.editing.views import Views
from ssa.studio.learning.drafting import Drafting
from ssa.studio.learning.learner import Learner
from ssa.studio.learning.models import Models
from ssa.studio.learning.worker import Worker
from ssa.studio.opening import Inputs
from ssa.studio.reading import Reading
from ssa.studio.store import Store


class Session:
    """Its public methods are safe in any thread. A person's request goes before the background's work."""

    def __init__(self, job: Job[Studio], store: Store, turns: Turns, out: Path) -> None:
        """It takes only as long as it must to find bad input."""
        self.job, self.store, self.turns, self.out = job, store, turns, out
        self.inputs = Inputs(job, store, out)
        self.models = Models(job, self.inputs.corpus, turns.database)
        self.library, self.worker = Library(turns, self.inputs.corpus), Worker(job)
        self.table, self.sound_search = CorrectedTable(store, self.library), SoundSearch(self.library, job.settings)
        self.drafting = Drafting(self.library, self.worker, self.alone, job.settings.num_speakers)
        self.reading: Reading | None = None
        self.is_training = False
        self._models, self._turn = threading.Lock(), threading.Lock()
        self._loaded, self.scanned = threading.Event(), threading.Event()

    @property
    def views(self) -> Views:
        return Views(self.library, self.models.orthography)

    @contextmanager
    def alone(self) -> Iterator[None]:
        """With the models. Whoever waits holds the turn, so the background cannot take them twice in a row."""
        with self._turn:
            self._models.acquire()
        try:
            yield
        finally:
            self._models.release()

    @contextmanager
    def learner(self) -> Iterator[Learner]:
        """For a request, which waits until the model is loaded."""
        self._loaded.wait()
        with self.alone():
            if not self.drafting.learner:
                raise InputError("There is no model yet. Transcribe some turns, and train one.")
            yield self.drafting.learner

    def edited(self) -> None:
        with suppress(OSError):  # a spreadsheet may hold the copy open
            self.table.write()
        self.worker.wake(retry=True)

    def transcribed(self) -> Corpus:
        """The corpus's own transcripts, and the confirmed turns."""
        done = [as_utterance(turn, own.utterances[0]) for own, turn in self.library.confirmed() if turn.text]
        corpus = with_turns_in_place(self.library.corpus, done)
        return corpus.only(utterance for utterance in corpus.utterances if utterance.has_text)

    def start_training(self) -> None:
        self.is_training = True
        self.worker.wake(retry=True)

    def _scan(self) -> bool:
        try:
            is_changed = any(own.is_changed for own in self.library.recordings.values())
            if not self.inputs.refresh(certainly=is_changed) and self.scanned.is_set():
                return False
            self.library.scan(self.inputs.corpus)
            self.table.take_in()
        finally:
            self.scanned.set()
        return True

    def _load(self) -> bool:
        model, old, pool, reader = self.models.current, self.drafting.learner, self.inputs.pool, self.inputs.reader
        try:
            if model is None or (old and old.model is model):
                return False
            with self.worker.doing("Loading the model"), self.alone():
                learner = Learner(self.job, model, self.library.corpus, self.out / "profiles")
                if old:
                    old.remove_profiles()
                if pool:
                    learner.enrolment(reader, pool).warm_up()
                    corpus = self.inputs.read() if old else self.inputs.corpus  # with the latest takes
                    read = [u for u in corpus.utterances if u.has_text and u.speaker == reader]
                    self.reading = Reading(
                        learner.enrolment(reader), self.store, learner.speech(read), self.turns.database
                    )
                    learner.save_profile(reader)
                self.drafting.learner = learner
        finally:
            self._loaded.set()
        return True

    def _load_for_reader(self) -> bool:
        return bool(self.inputs.pool) and self._load()

    def _adapt(self, *, much: bool = False) -> bool:
        if not (learner := self.drafting.learner):
            return False
        read = {u for u in self.library.corpus.utterances if self.reading and u.speaker == self.inputs.reader}
        speakers = by_speaker(u for u in self.transcribed().utterances if u not in read)
        for speaker in (outdated := learner.outdated(speakers, much=much)[:1]):
            with self.worker.doing(f"Adapting to {speaker}"), self.alone():
                learner.adapt(speaker, speakers.get(speaker, []))
        return bool(outdated)

    def _forget_deleted_takes(self) -> bool:
        if not (self.reading and self.reading.deleted):
            return False
        with self.learner() as learner:
            self.reading.forget_deleted()
            learner.save_profile(self.inputs.reader)
        return True

    def _adapt_if_much_is_new(self) -> bool:
        return self._adapt(much=True)

    def _train(self) -> bool:
        if not self.is_training:
            return False
        try:
            corpus, done = self.transcribed(), self.library.confirmed()
            own = sorted(set(corpus.utterances) - set(self.library.corpus.utterances), key=lambda u: u.id)
            if self.models.train(corpus, own, sum(turn.seconds for _, turn in done) / 60):
                self._load()
        finally:
            self.is_training = False
        return True

    @contextmanager
    def running(self) -> Iterator[None]:
        """The profiles are whole and on disk when it ends."""
        drafting = self.drafting
        first = [self._scan, self._load_for_reader, drafting.divide_opening, drafting.rank_now_and_then, self._load]
        soon = [self._train, drafting.draft_near, drafting.divide_focus, self._adapt_if_much_is_new, drafting.draft]
        later = [drafting.divide, self._adapt, drafting.align, drafting.draft_again, drafting.rank]
        with self.worker.running([*first, *soon, *later, self._forget_deleted_takes, self.library.remember_sound]):
            yield
        with events.collected():
            self._scan()
            self._load_for_reader()
            while self._adapt():
                pass
