"""The stretches that wait to be corrected, kept in order as the model learns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ssa.adaptation.profiles import Profiles
from ssa.corpus.corrections.entries import Correction
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.search.results import Hypothesis
from ssa.selection.expected_errors import ExpectedErrors
from ssa.selection.phrases import Phrase, phrases_of
from ssa.settings.selection import SelectionSettings
from ssa.supervision.labelling.coverage import Covered
from ssa.supervision.voting.confusion_network import tokens_by_piece

_AHEAD = SelectionSettings(criterion="doubt", size=300)


class Drafts:
    """Long recordings are held in pieces, so that recognising one again takes a moment.

    Attributes:
        queue: The most valuable first. It is replaced, and never changed, so any thread may read it.
        errors: Those that are expected in all that is not corrected.
    """

    def __init__(self, recognizer: Recognizer, speech: Speech, hypotheses: Mapping[str, Hypothesis]) -> None:
        self._recognizer, pieces = recognizer, recognizer.decoder.pieces(speech)
        self._drafts = {name: Hypothesis(own) for name, own in tokens_by_piece(hypotheses, hypotheses, pieces).items()}
        self._pieces = pieces.with_means(speech.speaker_means).only(replace(u, whole=None) for u in pieces.utterances)
        self._phrases: dict[str, list[Phrase]] = {}  # by piece
        self._stale: set[str] = set()  # pieces that an older profile recognised
        self.queue: Sequence[Phrase] = ()
        self.errors = 0.0

    @property
    def is_outdated(self) -> bool:
        return bool(self._stale)

    def outdate(self, speaker: str) -> None:
        self._stale |= {piece.id for piece in self._pieces.utterances if piece.speaker == speaker}

    def reopen(self, recording: str) -> None:
        """Its corrections have changed."""
        for piece in (piece for piece in self._pieces.utterances if piece.recording_id == recording):
            self._phrases.pop(piece.id, None)

    def refresh_one(self, profiles: Profiles) -> bool:
        """Recognise the outdated piece that will be offered soonest, if there is one."""
        soonest = (*(phrase.utterance for phrase in self.queue), *self._pieces.utterances)
        if not (piece := next((piece for piece in soonest if piece.id in self._stale), None)):
            return False
        own = {name: profile for name, profile in profiles.items() if name == piece.speaker}
        self._drafts |= self._recognizer.decode(self._pieces.only([piece]), own, two_pass=False)
        self._stale.remove(piece.id)
        self._phrases.pop(piece.id, None)
        return True

    def reorder(self, done: Iterable[Correction], covered: Covered) -> None:
        changed = self._pieces.only(piece for piece in self._pieces.utterances if piece.id not in self._phrases)
        self._phrases |= {piece.id: [] for piece in changed.utterances}
        for phrase in phrases_of(changed, self._drafts, covered, self._recognizer.model.orthography):
            self._phrases[phrase.utterance.id].append(phrase)
        phrases = [phrase for piece in self._pieces.utterances for phrase in self._phrases[piece.id]]
        expected = ExpectedErrors(self._recognizer.model, phrases, list(done), is_voted=False)
        self.queue, self.errors = [phrases[place] for place in expected.choose(_AHEAD)], float(expected.errors.sum())
