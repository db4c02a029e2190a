"""From the evidence on a written word to the probability that it is a mistake.

The odds are a sum over what may have been said instead, and a term for a word that fits badly whatever was said:

    odds = sum over rivals of exp(sound * by_sound + text * by_text + the rival's kind)
           + exp(misfit * -logit(the aligner's score) + unknown)

`make bench ONLY=suspect_weights` fits the weights, on transcripts in which one word in twenty is altered.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Seconds
from ssa.proofreading.evidence import Evidence
from ssa.search.results import frame_edges

WEIGHTS = {
    "sound": 0.27,
    "text": 0.3,
    "tone": -5.68,
    "vowel": -5.59,
    "length": -4.1,
    "letter": -7.0,
    "word": -8.0,
    "misfit": 1.03,
    "unknown": -3.03,
}
_AROUND = 5  # words on each side


class Suspect(NamedTuple):
    """Times count from the start of the recording.

    Attributes:
        score: The probability that the word is not what was said.
        suggestion: The likeliest of what may have been said instead; empty if nothing else fits.
        before: The written words before it.
    """

    recording: str
    speaker: str
    word: str
    start: Seconds
    end: Seconds
    score: float
    suggestion: str
    before: str
    after: str
    audio: Path


def terms_of(evidence: Evidence, weights: Mapping[str, float] = WEIGHTS) -> np.ndarray:
    """The logs of the terms of the odds: one for each rival, and the last for any other word."""
    by_kind = np.array([weights[kind] for kind in evidence.kinds])
    rivals = weights["sound"] * evidence.by_sound + weights["text"] * evidence.by_text + by_kind
    misfit = -scipy.special.logit(min(max(evidence.place.score, 1e-3), 1 - 1e-6))
    return np.append(rivals, weights["misfit"] * misfit + weights["unknown"])


def suspects_of(evidence: Sequence[Evidence], model: Model) -> Iterator[Suspect]:
    """One for each word, in the same order."""

    def text(words: Sequence[Evidence], utterance: str) -> str:
        return model.orthography.join([display(own.place.word) for own in words if own.utterance.id == utterance])

    display = model.lexicon.display
    for number, own in enumerate(evidence):
        utterance, place, terms = own.utterance, own.place, terms_of(own)
        start, end = (round(time, 3) for time in frame_edges(utterance, model.features, [place.first, place.end]))
        score = float(scipy.special.expit(np.logaddexp.reduce(terms)))
        suggestion = display(own.rivals[int(terms[:-1].argmax())]) if own.rivals else ""
        around = evidence[max(number - _AROUND, 0) : number], evidence[number + 1 : number + 1 + _AROUND]
        before, after = (text(words, utterance.id) for words in around)
        where = utterance.recording_id, utterance.speaker, display(place.word), start, end
        yield Suspect(*where, score, suggestion, before, after, utterance.file)
