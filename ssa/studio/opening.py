"""What the studio is opened on: the corpus of `data=` as it is now, and the sentences to read."""

import logging
import time
from pathlib import Path

from ssa import events
from ssa.api.job import Job
from ssa.corpus.corrections.store.database import database_of
from ssa.corpus.corrections.store.recordings import stamp_of
from ssa.corpus.layouts.paths import as_id, is_audio, walk
from ssa.corpus.reading import is_plain_folder, read_corpus
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.selection.script import read_pool
from ssa.settings.commands import Studio
from ssa.studio.editing.table import is_clip
from ssa.studio.store import Store

_LOOKING_SHARE, _SETTLING = 0.01, 2.0  # of the time, for looking at the files; seconds for a copy to finish
log = logging.getLogger(__name__)


def find_store(settings: Studio) -> Store:
    """A studio stays where it has begun, even if the corpus's layout has changed since."""
    if not settings.data:
        raise InputError("The studio needs data=, the folder of the recordings. For enrolment, it may be a new one.")
    if not (data := Path(settings.data).expanduser()).exists():
        if not settings.pool or data.suffix:
            raise InputError(f"{data} does not exist. Give data= some recordings, or a new folder and pool= sentences.")
        read_pool(Path(settings.pool).expanduser(), settings.encoding)  # so that a slip leaves no folder behind
        data.mkdir(parents=True)
    begun = database_of(data)
    return Store(data, in_place=begun.parent.parent == data if begun else is_plain_folder(data))


def _has_audio(folder: Path) -> bool:
    return folder.is_dir() and any(map(is_audio, walk(folder)))


class Inputs:
    """
    Attributes:
        reader: The speaker at the microphone.
    """

    def __init__(self, job: Job[Studio], store: Store, out: Path) -> None:
        settings, self._out = job.settings, out.absolute()
        self._job, self._store, self._data = job, store, Path(settings.data).expanduser()
        self._stamps, self._next_look, self.corpus = self._files(), 0.0, self.read()
        self.pool = read_pool(Path(settings.pool).expanduser(), settings.encoding) if settings.pool else []
        has_work = store.has_corrections or not all(utterance.has_text for utterance in self.corpus.utterances)
        if not (self.pool or has_work):
            raise InputError(f"{self._data} has no recordings to correct. Add some, or give pool= sentences to read.")
        if store.corpus != self._data and self.pool:
            log.info("Takes cannot be added to %s, so they go to %s, a corpus of its own.", self._data, store.corpus)
        names = list(filter(None, self.corpus.speakers)) or [as_id(settings.speakers or self._data.absolute().name)]
        if self.pool and len(names) > 1:
            raise InputError(f"{self._data} has several speakers. Say who will read, as in speakers={names[0]}.")
        self.reader = names[0]

    def _files(self) -> dict[Path, object]:
        """Without what the studio itself writes."""
        files = walk(self._data) if self._data.is_dir() else [self._data]
        return {path: stamp_of(path) for path in files if is_audio(path) or self._out not in path.absolute().parents}

    def read(self) -> Corpus:
        """Without the clips of earlier releases, for which the store stands."""
        settings, data, own = self._job.settings, self._data, self._store.corpus
        corpus, keys = Corpus(data, ()), {key: getattr(settings, key) for key in ("part", "tiers", "encoding")}
        if own != data or _has_audio(data):
            corpus = read_corpus(data, untranscribed=True, **keys)
        takes = read_corpus(own).utterances if own != data and _has_audio(own) else ()
        wanted = settings.speakers and {"", settings.speakers, *settings.speakers.split("+")}
        utterances = (*corpus.utterances, *takes)
        return corpus.only(u for u in utterances if not is_clip(u) and (not wanted or u.speaker in wanted))

    def refresh(self, *, certainly: bool) -> bool:
        """Read the corpus again if its files have changed, and return whether they have."""
        if (began := time.monotonic()) < self._next_look and not certainly:
            return False
        with events.collected():
            stamps = self._files()
        self._next_look = began + max((time.monotonic() - began) / _LOOKING_SHARE, _SETTLING)
        if stamps == self._stamps and not certainly:
            return False
        try:
            self._stamps, self.corpus = stamps, self.read()
        except InputError as error:
            self._stamps = stamps
            events.caution(str(self._data), f"it has changed, and cannot be read again: {error}")
        return True
