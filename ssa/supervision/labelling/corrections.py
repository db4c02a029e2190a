"""Corrected stretches as utterances with transcripts, beside the utterances that they are part of."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ssa import events
from ssa.corpus.corrections.entries import NO_SPEECH, Correction
from ssa.features.pieces import OWN_MEAN, Pieces, frames_between, piece_of
from ssa.features.speech import Speech


def with_corrections(speech: Speech, corrections: Mapping[str, Sequence[Correction]]) -> Speech:
    """`corrections` are by utterance id. They take the place of any transcript that their utterance had."""
    if not corrections:
        return speech
    utterances, pieces = {u.id: u for u in speech.utterances}, Pieces()
    for whole in (utterance for utterance in speech.utterances if utterance.id in corrections):
        if whole.has_text:
            events.caution(whole.id, "it has corrections, so its transcript is not used. Remove one or the other.")
        utterances[whole.id] = replace(whole, text=None)
        for entry in corrections[whole.id]:
            first, end = frames_between(speech, whole, entry.start, entry.end)
            if first >= end:
                events.set_aside(entry.source, f"{whole.audio} has no audio at {entry.start:g} s. Correct the times.")
                continue
            piece = replace(piece_of(speech, whole, first, end), text=entry.text or NO_SPEECH)
            utterances[piece.id] = piece
            pieces |= {piece: (whole, first, end)} if piece.id != whole.id else {}
    cut = speech.with_means(speech.speaker_means).with_pieces(pieces)
    means = {u.id: speech.own_means[whole.id] for u, (whole, _, _) in pieces.items() if cut.duration(u) < OWN_MEAN}
    return replace(cut, own_means={**cut.own_means, **means}).only(utterances[name] for name in sorted(utterances))
