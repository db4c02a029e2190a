"""The phrases that a person could be asked to transcribe, and the choice among them."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from ssa.api.selection.drafting import Drafter
from ssa.corpus.corrections.entries import Correction
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.search.results import Hypothesis
from ssa.selection.criteria import criterion_of
from ssa.selection.expected_errors import ExpectedErrors
from ssa.selection.letter_units import Readings
from ssa.selection.passing_over import unlike_the_rest
from ssa.selection.phrases import Phrase, phrases_of
from ssa.selection.sound_units import loud_parts, sound_coverage
from ssa.settings.selection import SelectionSettings
from ssa.supervision.labelling.coverage import divided
from ssa.text.orthography.orthography import Orthography


class Candidates:
    """In `speech`, of which some has transcripts. They are the `done` corrections, or were there before."""

    def __init__(
        self, speech: Speech, drafter: Drafter, drafts: Mapping[str, Hypothesis], done: Sequence[Correction] = ()
    ) -> None:
        self._drafter, self._done, self._model = drafter, done, drafter.recognizer.model
        written, self._rest, covered = divided(speech)
        self.phrases = phrases_of(self._rest, drafts, covered, self._model.orthography)
        self._transcripts = [" ".join(self._model.lexicon.tokenize(u.text or "")) for u in written.utterances]

    @cached_property
    def expected(self) -> ExpectedErrors:
        return ExpectedErrors(self._model, self.phrases, self._done, is_voted=bool(self._drafter.partners))

    @cached_property
    def readings(self) -> Readings:
        return self._drafter.readings(self.phrases)

    @property
    def _model_words(self) -> Mapping[str, int]:
        """Those of its own transcripts. A ready model's are of other speech, and recognised ones are not known yet."""
        is_apart = self._model.is_ready or self._model.provenance.get("self_trained")
        return {} if is_apart else self._model.lexicon.counts

    @property
    def has_telling_doubts(self) -> bool:
        """Do they show its error? Not if the model has learned its own drafts, or can only choose whole words."""
        return self._drafter.recognizer.decoder.vocabulary.is_open and not self._model.provenance.get("self_trained")

    @property
    def transcribed_letters(self) -> int:
        in_model = sum(count * len(word) for word, count in self._model_words.items())
        return max(in_model, sum(len(text.replace(" ", "")) for text in self._transcripts))

    def choose(self, settings: SelectionSettings, seed: int) -> list[int]:
        """Places among the phrases, the most valuable first."""
        if self.phrases and criterion_of(settings).reads == "lattices":
            coverage = self.readings.coverage(self._transcripts, self._model_words)
            is_strange = unlike_the_rest(self._model, self._rest, self.phrases, coverage.doubts)
            return coverage._replace(is_strange=is_strange).choose(settings, seed)
        return self.expected.choose(settings, seed)


def chosen_by_sound(speech: Speech, settings: SelectionSettings, seed: int) -> list[Phrase]:
    """With no model, and so with no drafts."""
    if settings.criterion not in ("coverage", "random", "longest"):
        raise InputError(f"criterion={settings.criterion} needs a model. Give model=, or choose coverage or random.")
    written, rest, covered = divided(speech)
    phrases = phrases_of(rest, loud_parts(rest), covered, Orthography())
    places = sound_coverage(rest, phrases, written, seed).choose(settings, seed) if phrases else []
    return [phrases[place] for place in places]
