"""Corrected stretches as utterances with transcripts, beside the utterances that they are part of."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ssa import events
from ssa.corpus.corrections.entries import NO_SPEECH, Correction
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.search.alignment.with_gaps.sections import piece_of

_OWN_MEAN = 3.0  # seconds that a stretch needs to be normalised by itself


def _frames(speech: Speech, whole: Utterance, entry: Correction) -> tuple[int, int]:
    first, end = (round((time - whole.start) / speech.settings.frame_shift) for time in (entry.start, entry.end))
    return max(first, 0), min(end, speech.frames(whole))


def with_corrections(speech: Speech, corrections: Mapping[str, Sequence[Correction]]) -> Speech:
    """`corrections` are by utterance id. They take the place of any transcript that their utterance had."""
    if not corrections:
        return speech
    utterances, pieces = {u.id: u for u in speech.utterances}, dict[Utterance, tuple[Utterance, int, int]]()
    for whole in (utterance for utterance in speech.utterances if utterance.id in corrections):
        if whole.has_text:
            events.caution(whole.id, "it has corrections, so its transcript is not used. Remove one or the other.")
        utterances[whole.id] = replace(whole, text=None)
        for entry in corrections[whole.id]:
            first, end = _frames(speech, whole, entry)
            if first >= end:
                events.set_aside(entry.source, f"{whole.audio} has no audio at {entry.start:g} s. Correct the times.")
                continue
            piece = replace(piece_of(speech, whole, first, end), text=entry.text or NO_SPEECH)
            utterances[piece.id] = piece
            pieces |= {piece: (whole, first, end)} if piece.id != whole.id else {}
    cut = speech.with_means(speech.speaker_means).with_pieces(pieces)
    means = {u.id: speech.own_means[whole.id] for u, (whole, _, _) in pieces.items() if cut.duration(u) < _OWN_MEAN}
    return replace(cut, own_means={**cut.own_means, **means}).only(utterances[name] for name in sorted(utterances))
