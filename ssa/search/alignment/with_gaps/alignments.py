"""Where a transcript's words were said, how sure each is, and what is not in both the text and the speech."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssa.graphs.with_gaps import GAP, GapGraph, Text
from ssa.search.alignment.with_gaps.anchors import word_frames
from ssa.search.alignment.with_gaps.scale import Scale
from ssa.search.alignment.with_gaps.tracking import Track
from ssa.transcript.cutting import Range, true_ranges

_SHORTEST_GAP = 0.3  # seconds of sound; less is a breath or a click
_AROUND = 0.04  # seconds on each side of a word, whose fit a wrong word spoils too
_GOOD_FIT = 0.5  # of the spread: words that fit worse score low, even if all the speaker's do
SLOPE, MIDPOINT = 8.0, 0.35  # of the score, fitted on planted wrong words: `make bench ONLY=word_score`


class WordFit(NamedTuple):
    word: str
    choice: int  # of the `Text`
    first: int  # frames
    end: int
    score: float
    fit: float  # from 0 for that of a wrong text to 1 for the speaker's usual


class TextAlignment(NamedTuple):
    text: Text
    words: list[WordFit]
    phones: np.ndarray  # (phones, 3) the number, first frame and end of each, in words only
    gaps: list[Range]  # sound that is not in the text
    states: np.ndarray  # (frames,) tied states; -1 in a gap
    refusal: str | None = None  # why the transcript is taken to be of another recording; no word then has times
    phone_scores: Sequence[float] = ()  # on the scale of the words'

    @property
    def unsaid(self) -> list[int]:
        """The choices that have no word, although they have no silent reading."""
        said = {word.choice for word in self.words}
        return [i for i, readings in enumerate(self.text.choices) if i not in said and () not in readings]

    def refused(self, reason: str) -> "TextAlignment":
        return TextAlignment(self.text, [], self.phones[:0], [], np.full_like(self.states, -1), reason)


def _fits(fits: np.ndarray, words: np.ndarray, phones: np.ndarray, around: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the words, and of the phones.

    A word's is half by frames and half by phones, since those that were never said get as few frames as they can.
    """
    totals = np.append(0, fits.cumsum(dtype=np.float64))

    def means(firsts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return (totals[ends] - totals[firsts]) / (ends - firsts)

    owners, of_phones = words[0].searchsorted(phones[0], "right") - 1, means(*phones)
    by_phones = np.bincount(owners, of_phones) / np.bincount(owners)
    return (by_phones + means((words[0] - around).clip(0), (words[1] + around).clip(0, len(fits)))) / 2, of_phones


def _scores(gains: np.ndarray, scale: Scale, right: float) -> np.ndarray:
    odds = SLOPE * (gains / max(right - scale.wrong, _GOOD_FIT * scale.spread) - MIDPOINT)
    return np.exp(-np.logaddexp(0, -odds))  # the logistic function, without waiting for SciPy's import


def _gaps(words: np.ndarray, sounding: np.ndarray, shortest: float) -> list[Range]:
    """At most one between two words, without the silence at its ends."""
    found = []
    for first, end in true_ranges(words < 0) if sounding.any() else ():
        if len(frames := np.flatnonzero(sounding[first:end])) >= shortest:
            found.append((first + int(frames[0]), first + int(frames[-1]) + 1))
    return found


def alignment_of(
    text: Text, graph: GapGraph, track: Track, scale: Scale, right: float, quiet: np.ndarray
) -> TextAlignment:
    """Read a mended track, of a speaker whose words usually fit as well as `right`. `quiet` frames make no gap."""
    plain, numbers = graph.plain, graph.word_of[track.nodes]
    in_gap = numbers == GAP
    nodes = np.where(in_gap, 0, track.nodes)
    slots = np.where(numbers >= 0, plain.slot_of[nodes], -1)
    words, phones = np.stack(word_frames(numbers)), np.stack(word_frames(slots))
    gains, phone_gains = _fits(track.fits - scale.wrong, words, phones, round(_AROUND / scale.frame_shift))
    columns = graph.place_of[nodes[words[0]]], *words, _scores(gains, scale, right), gains / (right - scale.wrong)
    spelled = [text.words[number] for number in numbers[words[0]].tolist()]
    sounding = in_gap & ~quiet & (track.fits <= scale.thorough_costs(right).level)
    return TextAlignment(
        text,
        list(map(WordFit, spelled, *(column.tolist() for column in columns))),
        np.stack([plain.slots[slots[phones[0]], 0], *phones], 1),
        _gaps(numbers, sounding, _SHORTEST_GAP / scale.frame_shift),
        np.where(in_gap, -1, plain.graph.states[nodes]),
        phone_scores=_scores(phone_gains, scale, right).tolist(),
    )
