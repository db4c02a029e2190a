"""Finding a word in the sound of the turns, whatever their drafts say."""

import re
import threading
from collections.abc import Iterator

from ssa import events
from ssa.acoustic.model import Model
from ssa.api.system import System
from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.settings.commands import Studio
from ssa.studio.editing.library import Library
from ssa.studio.editing.search import Hit

_KEYS = ("lm", "device", "backend", "cache", "cache_limit", "encoding")


class SoundSearch:
    """Safe in any thread. It has a system of its own, so that drafting and takes need not wait for it."""

    def __init__(self, library: Library, settings: Studio) -> None:
        self._library, self._keys = library, {key: getattr(settings, key) for key in _KEYS}
        self._system, self._lock = System(), threading.Lock()
        self._model: Model | None = None

    def _turns(self) -> Corpus:
        """As the utterances that are drafted, whose frames the cache already has."""
        spoken = (own.utterance(turn._replace(text=None)) for own, turn in self._library.all_turns() if turn.text != "")
        return Corpus(self._library.store.database.path, ()).only({u.id: u for u in spoken}.values())

    def find(self, model: Model | None, term: str) -> Iterator[Hit]:
        """The likeliest first."""
        if not (model and (corpus := self._turns()).utterances):
            raise InputError("A search by sound needs turns and a model of the language. Search in the text.")
        if re.sub(r"@[^@]*$", "", term).lower().endswith(AUDIO_SUFFIXES):  # which `find` would open as a recording
            raise InputError("The studio searches only for what is typed. Give recordings as terms to `ssa find`.")
        with self._lock, events.listening(events.Listener()), events.collected() as problems:
            if model is not self._model:
                self._model, self._system = model, System(model, **self._keys)
            try:
                found = self._system.find(corpus, [term]).hits
            except InputError as error:
                raise InputError(f"{problems[-1].subject}: {problems[-1].reason}" if problems else error) from error
        for hit in found:
            recording, context = self._library.named(hit.recording), (hit.before, hit.draft, hit.after)
            yield Hit(recording.id, recording.name, hit.speaker, hit.start, hit.end, context, True, hit.score)
