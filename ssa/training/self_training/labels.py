"""The training speech that has no transcripts, and the words and weights that a model gives it."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssa import events
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.features.pauses import split_at_pauses
from ssa.features.speech import Speech
from ssa.graphs.language_models import LmChoice, load_grammar
from ssa.kernels.types import Posteriors
from ssa.search.decoding.decoder import Decoder
from ssa.search.results import Token
from ssa.search.spoken_words import Words
from ssa.settings.adaptation import SupervisionSettings
from ssa.settings.search import SearchSettings
from ssa.supervision import Output, supervision_of
from ssa.supervision.labelling.coverage import Covered, divided
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.labelling.recognized import check_partners, labelled, only_speech
from ssa.supervision.voting.confusion_network import tokens_by_piece
from ssa.training import distributed
from ssa.training.self_training.partner_transcripts import source_of, with_partner_transcripts
from ssa.training.texts import with_text

_POWER = 3  # a frame weighs as much as its likeliest phone's posterior to this power
_FLOOR = 0.01  # so that silence is still learned where only words have labels
_ENOUGH = 240.0  # seconds with transcripts, from which the first model is better off without a partner's words
_FOLDS = 2
log = logging.getLogger(__name__)


class Label(NamedTuple):
    """Of one piece."""

    words: list[str]
    weights: np.ndarray  # (frames,)
    text: list[str]  # the words that no transcript covers
    confidence: float  # of a word, on average


Recognized = dict[Utterance, Label]


def _frame_weights(model: Model, labels: Posteriors, count: int) -> np.ndarray:
    frames, states, weights = (field.cpu().numpy() for field in labels)
    by_phone = np.zeros((count, len(model.tying.phones.names)), np.float32)
    np.add.at(by_phone, (frames, model.tying.phone_of_state[states]), weights)
    return by_phone.max(1).clip(0, 1) ** _POWER


@dataclass(frozen=True)
class Untranscribed:
    speech: Speech
    covered: Covered
    settings: SupervisionSettings
    partners: Sequence[Output]
    lm: LmChoice | None

    @cached_property
    def pieces(self) -> Speech:
        return split_at_pauses(self.speech, SearchSettings.pause, SearchSettings.longest)

    def _label(self, model: Model, piece: Utterance, tokens: list[Token], posteriors: Posteriors) -> Label:
        words, frames = [model.orthography.plain(token.text) for token in tokens], self.pieces.frames(piece)
        weights = _frame_weights(model, posteriors, frames) * ~self.covered.frames(piece, frames)
        is_covered = self.covered.at(piece, np.array([(token.start + token.end) / 2 for token in tokens]))
        text = [word for word, known in zip(words, is_covered) if not known]
        return Label(words, weights.clip(_FLOOR), text, float(np.mean([token.confidence for token in tokens])))

    def _labelled(self, model: Model, speech: Speech) -> Recognized:
        decoder = Decoder(model, load_grammar(model, self.lm or model.default_lm))
        if decoder.unit != "word":
            raise InputError(f"Training needs words, and lm={self.lm} gives phones. Give an lm= of words, or none.")
        decoded = DecodedSpeech.of(decoder, speech, {}, best_path=not supervision_of(self.settings).all_paths)
        partners = [{name: output[name] for name in decoded.hypotheses if name in output} for output in self.partners]
        found = labelled(decoder, decoded, {}, ([], partners), self.settings)[0]
        found = found if partners or supervision_of(self.settings).relabel else only_speech(found)
        tokens = tokens_by_piece(found.hypotheses, found.hypotheses, found.pieces)
        pieces = (piece for piece in found.pieces.utterances if piece.id in found.labels and tokens[piece.id])
        return {piece: self._label(model, piece, tokens[piece.id], found.labels[piece.id]) for piece in pieces}

    def _folds(self, model: Model, known: Words, earlier: Words) -> Iterator[tuple[Model, Speech]]:
        """An n-gram of the `earlier` labels would only repeat their errors, so each half gets that of the other."""
        if self.lm or not earlier or len(self.speech.utterances) < _FOLDS:
            yield model, self.speech
            return
        wholes = {piece.id: piece.whole for piece in self.pieces.utterances}
        for fold in (self.speech.only(self.speech.utterances[n::_FOLDS]) for n in range(_FOLDS)):
            ids = {utterance.id for utterance in fold.utterances}
            others = [words for name, words in earlier.items() if (wholes.get(name) or source_of(name)) not in ids]
            yield with_text(model, [*known.values(), *others] or list(earlier.values())), fold

    def recognized(self, model: Model, known: Words, earlier: Words) -> Recognized:
        """`known` are the transcripts, and `earlier` the words that `model` took this speech to have."""
        own = Recognized()
        for judge, fold in self._folds(model, known, earlier):
            if share := fold.utterances[distributed.rank() :: distributed.world_size()]:
                with events.collected():
                    own |= self._labelled(judge, fold.only(share))
        found = {piece: label for part in distributed.all_gather(own) for piece, label in part.items()}
        minutes = self.pieces.only(found).seconds / 60, self.speech.seconds / 60
        log.info("%.1f of the %.1f minutes without transcripts got labels.", *minutes)
        return {piece: found[piece] for piece in self.pieces.utterances if piece in found}

    def report_unlabelled(self, recognized: Recognized) -> None:
        for piece in (piece for piece in self.pieces.utterances if piece not in recognized):
            reason = "no speech was recognised, or none with confidence. If there is some, transcribe it."
            events.set_aside(piece.id, f"in {piece.audio}, {reason}")


def sorted_out(
    speech: Speech, settings: SupervisionSettings, partners: Sequence[Output], lm: LmChoice | None
) -> tuple[Speech, Untranscribed | None]:
    """The speech for the first model, and any that is to be labelled after it."""
    supervision = supervision_of(settings)
    check_partners(settings, len(partners))
    if supervision.needs_transcripts:
        return speech, None
    written, rest, covered = divided(speech if supervision.takes_transcripts else speech.without_text())
    if not (written.utterances or partners):
        raise InputError(
            f"With supervision={settings.supervision} there is nothing to start from. Transcribe five minutes and give "
            "supervision=auto, or add as partner= a recogniser such as whisper-base, or one of our models."
        )
    first = written.joined(with_partner_transcripts(rest, partners)) if written.seconds < _ENOUGH else written
    return first, Untranscribed(rest, covered, settings, partners, lm) if rest.utterances else None
