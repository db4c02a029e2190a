"""A partner's words as the transcripts that training starts from, where there are too few real ones."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from ssa.corpus.utterances import Utterance
from ssa.features.pieces import PAUSE_MARGIN, Pieces, frames_between, piece_of
from ssa.features.speech import Speech
from ssa.search.results import Token
from ssa.supervision import Output
from ssa.transcript.cutting import runs_of, span_with_margins

_MARK = " (as recognised)"  # in their ids, which no corpus has
_WHOLE, _SHORTEST = 30.0, 5.0  # seconds of an utterance that is not cut; of a piece
_PAUSE, _CUE = 0.2, 2.0  # seconds: at which to cut, and above which a word has the times of its cue


def is_partner_transcript(name: str) -> bool:
    """Is this the id of such an utterance, or of a piece of one?"""
    return _MARK in name


def source_of(name: str) -> str:
    return name.partition(_MARK)[0]


def _continues(run: list[Token], token: Token) -> bool:
    """Cut where the partner's times show a pause, or the end of one of its own pieces."""
    least = -0.01 if run[-1].end - run[-1].start > _CUE else _PAUSE
    return token.start - run[-1].end < least or run[-1].end - run[0].start < _SHORTEST


def _pieces(speech: Speech, whole: Utterance, tokens: Sequence[Token]) -> Pieces:
    runs = runs_of(tokens, _continues) if speech.duration(whole) > _WHOLE else [list(tokens)]
    texts, pieces = [" ".join(token.text for token in run) for run in runs], Pieces()
    if len(runs) == 1:
        return {replace(whole, id=whole.id + _MARK, text=texts[0]): (whole, 0, speech.frames(whole))}
    for number, run in enumerate(pairwise(accumulate(map(len, runs), initial=0))):
        first, end = frames_between(speech, whole, *span_with_margins(tokens, *run, PAUSE_MARGIN))
        if first < end:
            piece = replace(piece_of(speech, whole, first, end), id=f"{whole.id}{_MARK} {number}", text=texts[number])
            pieces[piece] = whole, first, end
    return pieces


def with_partner_transcripts(speech: Speech, partners: Sequence[Output]) -> Speech:
    """For each utterance, those of the first partner that has any."""
    pieces = Pieces()
    for whole in speech.utterances:
        if said := [output[whole.id].tokens for output in partners if whole.id in output and output[whole.id].tokens]:
            pieces |= _pieces(speech, whole, said[0])
    return speech.with_pieces(pieces).only(pieces)
