"""The drafts among which stretches are chosen."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles
from ssa.api import cached_labels, models, partners
from ssa.api.job import Job
from ssa.corpus.utterances import Corpus
from ssa.features.speech import Speech
from ssa.search.results import Hypothesis
from ssa.selection.letter_units import Readings
from ssa.selection.phrases import Phrase
from ssa.settings.commands import Select
from ssa.supervision import Output
from ssa.supervision.vote import voted

_DRAWS = 2, 6  # the fewest and the most paths that are drawn from each lattice
_DRAWN_HOURS = 100  # of them all, which bounds the memory


class Drafter:
    """Recognises speech, in a vote if there are partners."""

    def __init__(self, job: Job[Select], corpus: Corpus, model: Model, speech: Speech) -> None:
        lm = None if job.settings.lm in ("phones", "syllables") else job.settings.lm
        self._cache, self._speech = job.cache, speech.without_text()
        self.recognizer = models.recognizer(job, model, lm, corpus)
        others = partners.load(job, corpus, self._speech, self.recognizer, lm)
        self._ours = [r.decode(self._speech.with_features(r.model.features)) for _, r in others.ours]
        self._outside = [output for _, output in others.outside]
        self.partners: list[Output] = [*self._ours, *self._outside]
        self._is_for_model = job.settings.purpose == "model"

    @cached_property
    def _best_and_drawn(self) -> list[dict[str, Hypothesis]]:
        count = int(np.clip(_DRAWN_HOURS * 3600 // max(self._speech.seconds, 1), *_DRAWS))
        return cached_labels.best_and_drawn(self._cache, self.recognizer.decoder, self._speech, count)

    def readings(self, phrases: Sequence[Phrase]) -> Readings:
        return Readings(phrases, self._best_and_drawn[1:])

    @cached_property
    def unadapted(self) -> dict[str, Hypothesis]:
        if self._is_for_model and not self.partners:
            return self._best_and_drawn[0]
        decoded = cached_labels.decoded(self._cache, self.recognizer.decoder, self._speech)
        if not self.partners:
            return decoded.hypotheses
        return voted(self.recognizer.decoder, decoded, {}, self._ours, self._outside).hypotheses

    def adapted(self, profiles: Profiles) -> dict[str, Hypothesis]:
        """Only the speakers who have a profile are recognised again."""
        speech = self._speech.part(u for u in self._speech.utterances if u.speaker in profiles)
        if not speech.utterances:
            return self.unadapted
        if not self.partners:
            return self.unadapted | cached_labels.recognized(self._cache, self.recognizer, speech, profiles)
        ours, outside = (
            [{u.id: o[u.id] for u in speech.utterances if u.id in o} for o in own]
            for own in (self._ours, self._outside)
        )
        return self.unadapted | self.recognizer.vote(speech, outside, profiles, ours=ours)
