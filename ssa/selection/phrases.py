"""Recognised speech as phrases: the stretches between pauses that a person may be asked to correct."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ssa.corpus.utterances import Seconds, Utterance
from ssa.features.pieces import frames_between
from ssa.features.speech import Speech
from ssa.features.speech_likeness import speech_test
from ssa.search.results import Hypothesis, Token
from ssa.supervision.labelling.coverage import Covered
from ssa.text.orthography.orthography import Orthography
from ssa.transcript.cutting import Range, cut_at_best_joints, shorter_sides, span_with_margins, true_ranges

START_UP = 0.5  # seconds of the budget that each stretch costs besides its length: about four of a person's time
_PAUSE, _MARGIN = 0.06, 0.2  # seconds: the least at which to cut, and what a phrase keeps of one
_SHORTEST, _LONGEST = 0.8, 10.0  # seconds of speech. What is longer and has no pause is cut between two sure words
_AUDIBLE = 0.15  # seconds. What is left of a word beside a correction may be less, and nobody can correct that
_CONTEXT = 3.0  # seconds around a phrase that tell whether it is speech


class Phrase(NamedTuple):
    utterance: Utterance
    start: Seconds  # in the recording
    end: Seconds
    tokens: list[Token]
    orthography: Orthography = Orthography()

    @property
    def draft(self) -> str:
        return self.orthography.join([token.text for token in self.tokens if token.text])

    def words_in(self, other: Hypothesis) -> list[str]:
        """Those that another hypothesis of its utterance has at this time."""
        first, end = (bisect_left(other.tokens, time, key=_middle) for time in (self.start, self.end))
        return [token.text for token in other.tokens[first:end]]


def _middle(token: Token) -> Seconds:
    return (token.start + token.end) / 2


def costs_of(phrases: Sequence[Phrase]) -> np.ndarray:
    """The seconds of the budget that each takes."""
    return START_UP + np.array([phrase.end - phrase.start for phrase in phrases])


def _phrase_ranges(tokens: Sequence[Token], first: int, end: int) -> Iterator[Range]:
    """The longest pauses are cut first."""

    def merits(first: int, end: int) -> np.ndarray | None:
        starts, ends, confidences = np.array([token[1:] for token in tokens[first:end]]).T
        pauses, shorter = starts[1:] - ends[:-1], shorter_sides(starts, ends)
        found = pauses * (pauses >= _PAUSE) * (shorter + pauses >= _SHORTEST)
        if not found.any() and ends[-1] - starts[0] > _LONGEST:
            found = (np.minimum(confidences[1:], confidences[:-1]) + 0.1) * shorter
        return found if found.any() else None

    return cut_at_best_joints(first, end, merits)


def _of_utterance(utterance: Utterance, stop: Seconds, tokens: list[Token], covered: Covered) -> Iterator[Phrase]:
    """Neighbours never overlap, and none reaches into what is `covered`. A segment that somebody marked stays whole."""
    is_open = ~covered.at(utterance, np.array(list(map(_middle, tokens))))
    if utterance.is_segment and tokens and is_open.all():
        yield Phrase(utterance, round(utterance.start, 3), round(utterance.end or stop, 3), tokens)
        return
    for uncovered in true_ranges(is_open):
        for first, end in _phrase_ranges(tokens, *uncovered):
            start, finish = span_with_margins(tokens, first, end, _MARGIN)
            span = covered.outside(utterance, max(start, utterance.start), min(finish, stop))
            if span[1] - span[0] >= _AUDIBLE:
                yield Phrase(utterance, round(span[0], 3), round(span[1], 3), tokens[first:end])


def phrases_of(
    speech: Speech, hypotheses: Mapping[str, Hypothesis], covered: Covered, orthography: Orthography
) -> list[Phrase]:
    """Those that have no transcript yet, without the noise and music in which a recogniser is least sure of all."""
    is_speech, found = speech_test(speech.settings), []
    for utterance in speech.utterances:
        stop, cepstra = utterance.start + speech.duration(utterance), speech.cepstra[utterance.id]
        for phrase in _of_utterance(utterance, stop, hypotheses[utterance.id].tokens, covered):
            more = max(_CONTEXT - (phrase.end - phrase.start), 0) / 2
            first, end = frames_between(speech, utterance, phrase.start - more, phrase.end + more)
            if is_speech(cepstra[first : end + 1]):
                found.append(phrase._replace(orthography=orthography))
    return found
