"""The speech that training and adaptation learn from: what fits its transcripts, in pieces that align simply."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ssa import events
from ssa.acoustic.model import Model
from ssa.features.pieces import cut_into, piece_of
from ssa.features.speech import Speech
from ssa.search.alignment.forced import Aligner
from ssa.search.alignment.with_gaps.aligner import AlignedSpeech, GapAligner
from ssa.search.alignment.with_gaps.faults import problems_of
from ssa.search.alignment.with_gaps.stretches import Stretch, stretches
from ssa.search.speakers import Adapted
from ssa.search.spoken_words import Words

_LONGEST_UNCUT = 40.0  # seconds; a faultless utterance is not cut unless it is longer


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


def fitting_stretches(aligned: AlignedSpeech) -> dict[str, list[Stretch]]:
    """By utterance id."""
    speech, found = aligned.recordings.whole, {}
    for utterance in speech.utterances:
        alignment, frames = aligned.alignments[utterance.id], speech.frames(utterance)
        live = sum(end - first for _, first, end in aligned.recordings.sections[utterance.id])
        faultless = alignment.words and not alignment.gaps and not alignment.unsaid
        if faultless and live == frames and speech.duration(utterance) <= _LONGEST_UNCUT:
            words, score = [word.word for word in alignment.words], min(word.score for word in alignment.words)
            found[utterance.id] = [Stretch(0, frames, words, utterance.text or "", score)]
        else:
            found[utterance.id] = stretches(alignment, speech.settings.frame_shift)
    return found


def fitting_part(model: Model, speech: Speech, adapted: Adapted | None = None) -> tuple[Speech, Aligner]:
    """The stretches that fit, and an aligner of them. The rest is reported."""
    aligner = GapAligner(model, speech)
    aligned = aligner.align(adapted)
    events.report(problems_of(aligned))
    fitting = FittingSpeech.of(speech, fitting_stretches(aligned))
    return fitting.speech, Aligner(model.tying, aligner.lexicon, fitting.words, model.features.frame_shift)
