"""One model at work: its speakers' profiles, and the drafts and alignments that it makes with them."""

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profile
from ssa.api import corpora, models
from ssa.api.job import Job
from ssa.corpus.utterances import Corpus, Utterance
from ssa.features.speech import Speech
from ssa.recognition.alignment import align_utterances
from ssa.recognition.recognizer import Recognizer
from ssa.settings.commands import Studio
from ssa.studio.enrolment import Enrolment
from ssa.transcript.words import Token, as_tokens

_GROWTH, _LEAST = 1.5, 2.0  # by how much a speaker's transcribed speech grows before all is drafted anew; seconds


def knows_words(model: Model, settings: Studio) -> bool:
    """A ready model has only the phones of another language."""
    return bool(settings.lm or model.is_ready or model.lexicon.counts or model.language_models)


def rough_seconds(utterances: Sequence[Utterance]) -> float:
    """Without opening any file: an utterance that is a whole one counts as a sentence."""
    return sum(utterance.end - utterance.start if utterance.end else 5.0 for utterance in utterances)


class Learner:
    """Not safe to share between threads."""

    def __init__(self, job: Job[Studio], model: Model, corpus: Corpus, folder: Path) -> None:
        """The profiles are kept up to date in `folder`."""
        self.model, self._job, self._corpus, self._folder = model, job, corpus, folder
        self.drafts_turns, self._fingerprint = knows_words(model, job.settings), model.fingerprint[:8]
        self._enrolments, self._adapted_on = dict[str, Enrolment](), dict[str, Sequence[Utterance]]()

    @cached_property
    def recognizer(self) -> Recognizer:
        """Without any other text of the language, it knows the sentences of the pool."""
        lm = self._job.settings.lm if self.drafts_turns else self._job.settings.pool
        return models.recognizer(self._job, self.model, lm, self._corpus)

    def speech(self, utterances: Sequence[Utterance]) -> Speech:
        source = corpora.no_speech_yet(self._job, self._corpus, self.model)
        return source.of(utterances)

    def enrolment(self, speaker: str, pool: Sequence[str] = ()) -> Enrolment:
        if speaker not in self._enrolments:
            settings, cache = self._job.settings, self._job.cache
            own = Enrolment(self.model, pool, speaker, adaptation=settings, seed=settings.seed, cache=cache)
            self._enrolments[speaker] = own
        return self._enrolments[speaker]

    def _profiles(self, speaker: str) -> dict[str, Profile]:
        profile = self._enrolments[speaker].profile if speaker in self._enrolments else None
        return {speaker: profile} if profile else {}

    def save_profile(self, speaker: str) -> None:
        if profile := self._profiles(speaker).get(speaker):
            profile.save(self._folder)
        else:
            self._remove_profile(speaker)

    def _remove_profile(self, speaker: str) -> None:
        for path in self._folder.glob("[!.]*.json"):
            if Profile.load(path).speaker == speaker:
                path.unlink()
                path.with_suffix(".safetensors").unlink()

    def remove_profiles(self) -> None:
        """They are of no use with another model."""
        for speaker in self._enrolments:
            self._remove_profile(speaker)

    def outdated(self, transcribed: dict[str, list[Utterance]], *, much: bool) -> list[str]:
        """The speakers whose profile is not from just these utterances; or with `much`, from far fewer."""
        before, now = (lambda name: self._adapted_on.get(name, [])), (lambda name: transcribed.get(name, []))
        changed = [name for name in {**transcribed, **self._adapted_on} if before(name) != now(name)]
        return [
            name for name in changed if not much or rough_seconds(now(name)) > _GROWTH * rough_seconds(before(name))
        ]

    def adapt(self, speaker: str, utterances: list[Utterance]) -> None:
        with events.collected():  # a text that fits badly is still the person's
            self.enrolment(speaker).add_speech(self.speech(utterances), "corrections", shows_errors=False)
        self._adapted_on[speaker] = utterances
        self.save_profile(speaker)

    def version(self, speaker: str) -> str:
        """Of the speaker's drafts: the model, and how much it has adapted on."""
        seconds = self._enrolments[speaker].seconds if speaker in self._enrolments else 0.0
        return f"{self._fingerprint} {math.ceil(math.log(max(seconds / _LEAST, 1), _GROWTH)):02d}"

    def would_improve(self, version: str, speaker: str) -> bool:
        return not version.startswith(self._fingerprint) or version < self.version(speaker)

    def recognized(self, utterances: Sequence[Utterance]) -> dict[str, list[Token]]:
        """Of one speaker, by id."""
        if not (speech := self.speech(utterances)).utterances:
            return {}
        found = self.recognizer.decode(speech, self._profiles(utterances[0].speaker))
        return {name: hypothesis.tokens for name, hypothesis in found.items()}

    def aligned(self, utterances: Sequence[Utterance]) -> dict[str, list[Token]]:
        """Likewise. One whose text does not fit is left out."""
        with events.collected():
            speech = self.speech([u for u in utterances if self.model.lexicon.tokenize(u.text or "")])
            profiles = self._profiles(utterances[0].speaker)
            found = align_utterances(self.model, speech, profiles) if speech.utterances else []
        return {part.utterance.id: tokens for part in found if (tokens := as_tokens(part.typed))}
