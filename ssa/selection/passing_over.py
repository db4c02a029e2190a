"""Phrases whose transcripts would teach a model little: those in which two speak at once, and repeats."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from ssa.selection.phrases import Phrase
from ssa.transcript.tiers import Interval
from ssa.transcript.timeline import Timeline, shared

_OVERLAP = 0.3  # the share of a phrase in which somebody else may speak too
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


def without_repeats(places: Iterable[int], phrases: Sequence[Phrase], known: Iterable[str]) -> Iterator[int]:
    """Those whose drafts are like no `known` text, nor an earlier draft. Its errors would make a repeat seem new."""
    seen = list(known)
    for place in places:
        draft = " ".join(phrases[place].orthography.plain(token.text) for token in phrases[place].tokens).strip()
        like = Levenshtein.normalized_similarity
        if len(draft) < _TELLING or not process.extractOne(draft, seen, scorer=like, score_cutoff=_ALIKE):
            seen.append(draft)
            yield place
