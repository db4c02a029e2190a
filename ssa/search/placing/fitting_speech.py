"""The speech that training and adaptation learn from: what fits its transcripts, in pieces that align simply."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ssa import events
from ssa.acoustic.model import Model
from ssa.features.speech import Speech
from ssa.search.aligning import Aligner
from ssa.search.placing.faults import problems_of
from ssa.search.placing.placer import Placed, Placer
from ssa.search.placing.sections import cut_into, piece_of
from ssa.search.placing.stretches import Stretch, stretches
from ssa.search.speakers import Adapted
from ssa.search.transcripts import Words

KEPT_WHOLE = 40.0  # seconds; a faultless utterance is not cut unless it is longer


class FittingSpeech(NamedTuple):
    speech: Speech
    words: Words

    @classmethod
    def of(cls, speech: Speech, found: Mapping[str, Sequence[Stretch]]) -> "FittingSpeech":
        """Those stretches of `speech`, which are given by utterance id."""
        pieces, words = {}, {}
        for whole in speech.utterances:
            for first, end, said, text, _ in found.get(whole.id, ()):
                piece = piece_of(speech, whole, first, end, text)
                pieces[piece], words[piece.id] = (whole, first, end), said
        return cls(cut_into(speech, pieces), words)


def fitting_stretches(placed: Placed) -> dict[str, list[Stretch]]:
    """By utterance id."""
    speech, found = placed.recordings.whole, {}
    for utterance in speech.utterances:
        placement, frames = placed.placements[utterance.id], speech.frames(utterance)
        live = sum(end - first for _, first, end in placed.recordings.sections[utterance.id])
        faultless = placement.words and not placement.gaps and not placement.unsaid
        if faultless and live == frames and speech.duration(utterance) <= KEPT_WHOLE:
            words, score = [word.word for word in placement.words], min(word.score for word in placement.words)
            found[utterance.id] = [Stretch(0, frames, words, utterance.text or "", score)]
        else:
            found[utterance.id] = stretches(placement, speech.settings.frame_shift)
    return found


def fitting_part(model: Model, speech: Speech, adapted: Adapted | None = None) -> tuple[Speech, Aligner]:
    """The stretches that fit, and an aligner of them. The rest is reported."""
    placer = Placer(model, speech)
    placed = placer.place(adapted)
    events.report(problems_of(placed))
    fitting = FittingSpeech.of(speech, fitting_stretches(placed))
    return fitting.speech, Aligner(model.tying, placer.lexicon, fitting.words, model.features.frame_shift)
