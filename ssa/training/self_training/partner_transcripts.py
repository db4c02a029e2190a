"""A partner's words as the transcripts that training starts from, where there are too few real ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.search.results import Token
from ssa.supervision import Output

_MARK = " (as recognised)"  # in their ids, which no corpus has
_WHOLE, _SHORTEST = 30.0, 5.0  # seconds of an utterance that is not cut; of a piece
_PAUSE, _CUE, _MARGIN = 0.2, 2.0, 0.3  # seconds: at which to cut; above which a word has the times of its cue; to keep


def is_partner_transcript(name: str) -> bool:
    """Is this the id of such an utterance, or of a piece of one?"""
    return _MARK in name


def source_of(name: str) -> str:
    return name.partition(_MARK)[0]


def _runs(tokens: Sequence[Token]) -> Iterator[Sequence[Token]]:
    """Cut where the partner's times show a pause, or the end of one of its own pieces."""
    first = 0
    for place, (before, after) in enumerate(pairwise(tokens), 1):
        least = -0.01 if before.end - before.start > _CUE else _PAUSE
        if after.start - before.end >= least and before.end - tokens[first].start >= _SHORTEST:
            yield tokens[first:place]
            first = place
    yield tokens[first:]


def _pieces(speech: Speech, whole: Utterance, tokens: Sequence[Token]) -> Iterator[tuple[Utterance, int, int]]:
    shift, frames = speech.settings.frame_shift, speech.frames(whole)
    runs = list(_runs(tokens)) if speech.duration(whole) > _WHOLE else [tokens]
    if len(runs) == 1:
        yield replace(whole, id=whole.id + _MARK, text=" ".join(token.text for token in tokens)), 0, frames
        return
    middles = [-np.inf, *((before[-1].end + after[0].start) / 2 for before, after in pairwise(runs)), np.inf]
    for number, (run, (low, high)) in enumerate(zip(runs, pairwise(middles))):
        times = np.array([max(run[0].start - _MARGIN, low), min(run[-1].end + _MARGIN, high)])
        first, end = ((times - whole.start) / shift).clip(0, frames).round().astype(int).tolist()
        if first < end:
            piece = replace(whole, id=f"{whole.id}{_MARK} {number}", text=" ".join(token.text for token in run))
            yield replace(piece, start=whole.start + first * shift, end=whole.start + end * shift), first, end


def with_partner_transcripts(speech: Speech, partners: Sequence[Output]) -> Speech:
    """For each utterance, those of the first partner that has any."""
    guesses: dict[Utterance, tuple[Utterance, int, int]] = {}
    for whole in speech.utterances:
        said = [output[whole.id].tokens for output in partners if whole.id in output and output[whole.id].tokens]
        guesses |= {
            piece: (whole, first, end) for piece, first, end in (_pieces(speech, whole, said[0]) if said else ())
        }
    return speech.with_pieces(guesses).only(guesses)
