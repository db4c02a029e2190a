"""Going through an archive a few minutes of one speaker at a time, with a profile for each speaker."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from ssa import events, sharing
from ssa.adaptation.profiles import Profile, Profiles, identity_of
from ssa.api import corpora
from ssa.api.job import Job
from ssa.corpus.audio import AudioError, duration
from ssa.corpus.utterances import Corpus, Utterance, by_speaker
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.settings.commands import CorpusCommand
from ssa.storage.cache import Cached

_AT_ONCE = 300.0  # seconds of one speaker that are in memory together, and that are adapted on
Batch = tuple[Utterance, ...]


def seconds_of(utterance: Utterance) -> float:
    try:
        return (utterance.end or duration(utterance.file)) - utterance.start
    except AudioError:  # it is reported when it is read
        return 0.0


def batches(utterances: Iterable[Utterance]) -> list[Batch]:
    """Each has turns from all over one speaker's speech, so that the first can stand for all."""
    found = list[Batch]()
    for own in by_speaker(utterance for utterance in utterances if utterance.audio).values():
        count = int(sum(map(seconds_of, own)) // _AT_ONCE) + 1
        found += (tuple(own[first::count]) for first in range(min(count, len(own))))
    return found


def usable_profiles(corpus: Corpus, given: Profiles) -> Profiles:
    """A lone profile serves a lone speaker, whatever their names."""
    speakers = list(corpus.speakers)
    if len(given) == len(speakers) == 1 and speakers[0] not in given:
        events.caution(speakers[0], f"has no profile of that name, so the only one, of {next(iter(given))}, is used.")
        return {speakers[0]: next(iter(given.values()))}
    if given and not given.keys() & {*speakers}:
        reason = f"none of the speakers is known to be {' or '.join(list(given)[:5])}, so no profile is used."
        events.caution("profiles", f"{reason} If one of them is, mark a few of their turns in ELAN or Praat.")
    return given


class Speakers:
    """One who is given no profile gets one from the first of their batches that can be used, once it is needed."""

    def __init__(
        self, job: Job[CorpusCommand], corpus: Corpus, recognizer: Recognizer, given: Profiles, work: Sequence[Batch]
    ) -> None:
        self._recognizer, self._work, self._given = recognizer, work, usable_profiles(corpus, given)
        self._source = corpora.no_speech_yet(job, corpus, recognizer.model)
        self._cache = corpora.cache_for(job, corpus) if sharing.is_shared() else None  # for profiles, which are large
        self._identities, self._profiles = dict[str, str](), dict(self._given)
        self.speech = lru_cache(2)(lambda batch: self._source.of(batch).without_text())

    def _first(self, name: str) -> Speech:
        loaded = (self.speech(batch) for batch in self._work if batch[0].speaker == name)
        return next(speech for speech in loaded if speech.utterances)

    def identity(self, name: str) -> str:
        """A key for caching what is recognised with their profile."""
        if name not in self._identities:
            corpora.warn_of_narrow_band(first := self._first(name), self._recognizer.model)
            given = name in self._given and identity_of({name: self._given[name]})
            self._identities[name] = given or first.identity(text=False)
        return self._identities[name]

    def profiles(self, name: str) -> Profiles:
        if name not in self._profiles:
            cached = Cached(self._cache, "labels", "profile", self._recognizer.decoder.identity, self.identity(name))
            stored = cached.get(lambda: self._recognizer.self_adapted(self._first(name))[name].stored())
            self._profiles[name] = Profile.from_stored(stored)
        return {name: self._profiles[name]}
