"""Recognised speech as phrases: the stretches between pauses that a person may be asked to correct."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ssa.corpus.utterances import Seconds, Utterance
from ssa.features.speech import Speech
from ssa.features.speech_likeness import speech_test
from ssa.search.alignment.with_gaps.sections import true_ranges
from ssa.search.results import Hypothesis, Token
from ssa.supervision.labelling.coverage import Covered

_PAUSE, _MARGIN = 0.06, 0.2  # seconds: the least at which to cut, and what a phrase keeps of one
_SHORTEST, _LONGEST = 0.8, 10.0  # seconds of speech. What is longer and has no pause is cut between two sure words
_CONTEXT = 3.0  # seconds around a phrase that tell whether it is speech


class Phrase(NamedTuple):
    utterance: Utterance
    start: Seconds  # in the recording
    end: Seconds
    tokens: list[Token]

    @property
    def draft(self) -> str:
        return " ".join(token.text for token in self.tokens)


def _cuts(tokens: Sequence[Token]) -> list[int]:
    """Where phrases begin, and the end. The longest pauses are cut first."""
    starts, ends, confidences = np.array([token[1:] for token in tokens]).T
    pauses, sure = starts[1:] - ends[:-1], np.minimum(confidences[1:], confidences[:-1])
    cuts, waiting = [0, len(tokens)], [(0, len(tokens))]
    while waiting:
        first, end = waiting.pop()
        joints = slice(first, end - 1)
        shorter = np.minimum(ends[joints] - starts[first], ends[end - 1] - starts[first + 1 : end])
        merits = pauses[joints] * (pauses[joints] >= _PAUSE) * (shorter + pauses[joints] >= _SHORTEST)
        if not merits.any() and ends[end - 1] - starts[first] > _LONGEST:
            merits = (sure[joints] + 0.1) * shorter
        if merits.any():
            cuts.append(cut := first + 1 + int(merits.argmax()))
            waiting += [(first, cut), (cut, end)]
    return sorted(cuts)


def _of_utterance(utterance: Utterance, stop: Seconds, tokens: list[Token], covered: Covered) -> Iterator[Phrase]:
    """Neighbours never overlap, and none reaches into what is `covered`."""
    is_open = ~covered.at(utterance, np.array([(token.start + token.end) / 2 for token in tokens]))
    for low, high in true_ranges(is_open):
        cuts = [low + cut for cut in _cuts(tokens[low:high])]
        for first, end in zip(cuts, cuts[1:]):
            begins, ends = tokens[first].start, tokens[end - 1].end
            earliest = (tokens[first - 1].end + begins) / 2 if first else utterance.start
            latest = (ends + tokens[end].start) / 2 if end < len(tokens) else stop
            span = covered.outside(utterance, max(begins - _MARGIN, earliest), min(ends + _MARGIN, latest))
            if span[0] < span[1]:
                yield Phrase(utterance, round(span[0], 3), round(span[1], 3), tokens[first:end])


def phrases_of(speech: Speech, hypotheses: Mapping[str, Hypothesis], covered: Covered) -> list[Phrase]:
    """Those that have no transcript yet, without the noise and music in which a recogniser is least sure of all."""
    is_speech, shift, found = speech_test(speech.settings), speech.settings.frame_shift, []
    for utterance in speech.utterances:
        stop, cepstra = utterance.start + speech.duration(utterance), speech.cepstra[utterance.id]
        for phrase in _of_utterance(utterance, stop, hypotheses[utterance.id].tokens, covered):
            more = max(_CONTEXT - (phrase.end - phrase.start), 0) / 2
            first, end = (round((time - utterance.start) / shift) for time in (phrase.start - more, phrase.end + more))
            if is_speech(cepstra[max(first, 0) : end + 1]):
                found.append(phrase)
    return found
