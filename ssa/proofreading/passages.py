"""Aligned transcripts as short passages, each of which can be left out of what the model knows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from torch import Tensor

from ssa.acoustic.model import Model
from ssa.acoustic.phones import SILENT
from ssa.corpus.utterances import Utterance
from ssa.search.alignment.with_gaps.aligner import AlignedSpeech
from ssa.search.alignment.with_gaps.alignments import TextAlignment
from ssa.text.lm.ngram import END, START
from ssa.transcript.cutting import runs_of

_WORDS = 30  # of a passage
_FEW_UNSAID = 2  # more in a row are no slip of the pen, and are listed with the problems
_PAUSE = 0.2  # seconds of one that are listened to
_CONTEXT = 2  # phones or pauses on each side of a word that may give it frames, or take some


class Place(NamedTuple):
    """A written word, and the frames in which to listen for it."""

    word: str
    previous: str
    following: str
    first: int  # frames
    end: int
    score: float  # the aligner's; 0 if it did not find the word
    symbols: np.ndarray  # (phones, 2) the numbers and tags of its phones, as it was aligned
    before: np.ndarray  # the same of its context, with one more phone that has no frames in the `window`
    after: np.ndarray
    window: slice


class Passage(NamedTuple):
    utterance: Utterance
    places: list[Place]
    first: int  # frames
    features: Tensor
    states: np.ndarray  # (frames,) tied states; -1 in a gap

    @property
    def bigrams(self) -> list[tuple[str, str]]:
        last = self.places[-1]
        return [*((place.previous, place.word) for place in self.places), *[(last.word, END)] * (last.following == END)]


def _segments(model: Model, alignment: TextAlignment) -> np.ndarray:
    """A row of phone, tag, first frame and end for each phone and pause, with spare rows at both ends."""
    phone_set, spare, frames = model.tying.phones, _CONTEXT + 1, len(alignment.states)
    rows, reached, starts = [(SILENT, 0, 0, 0)] * spare, 0, alignment.phones[:, 1]
    for word in alignment.words:
        own = alignment.phones[slice(*starts.searchsorted([word.first, word.end]))].tolist()
        symbols = phone_set.symbols(tuple(phone_set.names[phone] for phone, _, _ in own))
        rows += [(SILENT, 0, reached, word.first)] * (word.first > reached)
        rows += [(*symbol, first, end) for symbol, (_, first, end) in zip(symbols, own)]
        reached = word.end
    return np.array(rows + [(SILENT, 0, reached, frames)] * (frames > reached) + [(SILENT, 0, frames, frames)] * spare)


def _context(rows: np.ndarray, longest: int) -> tuple[np.ndarray, int]:
    """From the segments on one side of a word, the nearest first: their symbols, and how many frames they add."""
    frames = 0
    for count, (phone, _, first, end) in enumerate(rows[:_CONTEXT].tolist()):
        if phone == SILENT:
            return np.concatenate([rows[: count + (end > first), :2], [(SILENT, 0)]]), frames + min(
                end - first, longest
            )
        frames += end - first
    return rows[: _CONTEXT + 1, :2], frames


def _written(alignment: TextAlignment) -> Iterator[tuple[str, int, int, float]]:
    """Each word with its frames and its score. One that was not found gets all that lies between its neighbours."""
    unsaid, choice, reached = set(alignment.unsaid), 0, 0
    for word in [*alignment.words, None]:
        missed = [n for n in range(choice, word.choice if word else len(alignment.text.choices)) if n in unsaid]
        for number in missed if len(missed) <= _FEW_UNSAID else ():
            end = word.first if word else len(alignment.states)
            yield from ((text, reached, end, 0.0) for text in alignment.text.choices[number][0])
        if word:
            yield word.word, word.first, word.end, max(word.score, 1e-9)
            choice, reached = word.choice + 1, word.end


def _places(model: Model, alignment: TextAlignment) -> Iterator[Place]:
    segments, written = _segments(model, alignment), list(_written(alignment))
    texts, pause = [START, *(word[0] for word in written), END], round(_PAUSE / model.features.frame_shift)
    spare = _CONTEXT + 1
    for (word, first, end, score), previous, following in zip(written, texts, texts[2:]):
        low, high = spare + segments[spare:-spare, 2].searchsorted([first, end])
        before, earlier = _context(segments[low - 1 :: -1], pause)
        after, later = _context(segments[high:], pause)
        symbols, window = segments[low:high, :2], slice(first - earlier, end + later)
        yield Place(word, previous, following, first, end, score, symbols, before[::-1], after, window)


def passages_of(model: Model, aligned: AlignedSpeech) -> Iterator[Passage]:
    utterances = [u for u in aligned.recordings.whole.utterances if aligned.alignments[u.id].words]
    for utterance, (features, _) in zip(utterances, aligned.recordings.features(utterances, model.front_end)):
        alignment = aligned.alignments[utterance.id]
        for places in runs_of(_places(model, alignment), lambda run, _: len(run) < _WORDS):
            first, end = min(place.window.start for place in places), max(place.window.stop for place in places)
            yield Passage(utterance, places, first, features[first:end], alignment.states[first:end])
