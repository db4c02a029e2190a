"""Phrases whose transcripts would teach a model little: two speakers at once, another language, and repeats."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from ssa.acoustic.model import Model
from ssa.features.pieces import frames_between
from ssa.features.speech import Speech
from ssa.selection.phrases import Phrase
from ssa.transcript.tiers import Interval
from ssa.transcript.timeline import Timeline, shared

_OVERLAP = 0.3  # the share of a phrase in which somebody else may speak too
_FEWEST, _STRANGE = 20, 1.5  # phrases that show what is usual; standard deviations beyond which one is not
_QUARTILES_APART = 1.35  # in standard deviations
_TELLING = 12  # characters, from which two texts are hardly alike by chance


def overlapped(phrases: Sequence[Phrase]) -> np.ndarray:
    """A mask. Only tiers or channels can say that two people speak at once."""
    heard = defaultdict(list)
    for phrase in phrases:
        heard[phrase.utterance.audio, phrase.utterance.channel].append(
            Interval(phrase.start, phrase.end, phrase.utterance.speaker)
        )
    timelines = {source: Timeline(intervals) for source, intervals in heard.items()}

    def is_overlapped(phrase: Phrase) -> bool:
        utterance, start, end = phrase[:3]
        during = timelines[utterance.audio, utterance.channel].during(start, end)
        others = sum(shared(other, start, end) for other in during if other.text != utterance.speaker)
        return others > _OVERLAP * (end - start)

    return np.array(list(map(is_overlapped, phrases)), bool)


@torch.no_grad()
def _misfits(model: Model, speech: Speech, phrases: Sequence[Phrase]) -> np.ndarray:
    """How unlikely each phrase's frames are on average, even in the state that suits each best. Pauses do not count."""
    places, found = defaultdict(list), np.zeros(len(phrases))
    for place, phrase in enumerate(phrases):
        places[phrase.utterance.id].append(place)
    for batch in speech.batches(model.front_end):
        for utterance, features in zip(batch.utterances, batch.features.split(batch.lengths)):
            for place in places[utterance.id]:
                first, end = frames_between(speech, utterance, phrases[place].start, phrases[place].end)
                scores, states = model.unadapted(features[first:end]).max(1)
                found[place] = -(scores[spoken] if (spoken := model.is_speech[states]).any() else scores).mean()
    return found


def _standardized(values: np.ndarray) -> np.ndarray:
    """By the median and the quartiles, which the strange values themselves hardly move."""
    low, middle, high = np.percentile(values, [25, 50, 75])
    return (values - middle) * _QUARTILES_APART / max(high - low, 1e-9)


def unlike_the_rest(model: Model, speech: Speech, phrases: Sequence[Phrase], doubts: np.ndarray) -> np.ndarray:
    """A mask of those that fit the model far worse than most, and leave it in more doubt. They would seem all new."""
    if len(phrases) < _FEWEST:
        return np.zeros(len(phrases), bool)
    return _standardized(_standardized(_misfits(model, speech, phrases)) + _standardized(np.log(doubts))) > _STRANGE


class Repeats(NamedTuple):
    """The errors of recognition would make a repeat seem new."""

    texts: Sequence[str]  # of the phrases, in letters or in a character for each sound
    known: Sequence[str]  # the same of what is transcribed
    alike: float  # the share of a text that two takes of one sentence have in common, and two sentences rarely

    def without(self, places: Iterable[int]) -> Iterator[int]:
        """Those whose text is like no known one, nor an earlier one."""
        seen, like = list(self.known), Levenshtein.normalized_similarity
        for place in places:
            text = self.texts[place]
            if len(text) < _TELLING or not process.extractOne(text, seen, scorer=like, score_cutoff=self.alike):
                seen.append(text)
                yield place
