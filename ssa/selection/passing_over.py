"""Phrases whose transcripts would teach a model little: two speakers at once, another language, and repeats."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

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
_TELLING, _ALIKE = 12, 0.65  # from so many characters on, a draft with this share of another's is taken for a repeat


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


def without_repeats(places: Iterable[int], phrases: Sequence[Phrase], known: Iterable[str]) -> Iterator[int]:
    """Those whose drafts are like no `known` text, nor an earlier draft. Its errors would make a repeat seem new."""
    seen = list(known)
    for place in places:
        draft = " ".join(phrases[place].orthography.plain(token.text) for token in phrases[place].tokens).strip()
        like = Levenshtein.normalized_similarity
        if len(draft) < _TELLING or not process.extractOne(draft, seen, scorer=like, score_cutoff=_ALIKE):
            seen.append(draft)
            yield place
