"""Where a transcript's words were said, how sure each is, and what was not in both the text and the speech."""

from typing import NamedTuple

import numpy as np

from ssa.graphs.places import GAP, Text
from ssa.search.anchors import word_frames
from ssa.search.calibration import Scale
from ssa.search.scores import word_scores
from ssa.search.sections import FrameRange, true_ranges
from ssa.search.tracking import Track

_SHORTEST_GAP = 0.3  # seconds of sound; less is a breath or a click


class PlacedWord(NamedTuple):
    word: str
    choice: int  # of the `Text`
    first: int  # frames
    end: int
    score: float


class Placement(NamedTuple):
    text: Text
    words: list[PlacedWord]
    phones: np.ndarray  # (phones, 3) the number, first frame and end of each, in words only
    gaps: list[FrameRange]  # sound that is not in the text
    states: np.ndarray  # (frames,) tied states; -1 in a gap

    @property
    def unsaid(self) -> list[int]:
        """The choices that have no word, although they have no silent reading."""
        said = {word.choice for word in self.words}
        return [i for i, readings in enumerate(self.text.choices) if i not in said and () not in readings]


def _gaps(track: Track, words: np.ndarray, level: float, shortest: float) -> list[FrameRange]:
    """At most one between two words, without the silence at its ends."""
    sounding = (words == GAP) & (track.fits <= level)
    found = []
    for first, end in true_ranges(words < 0) if sounding.any() else ():
        if len(frames := np.flatnonzero(sounding[first:end])) >= shortest:
            found.append((first + int(frames[0]), first + int(frames[-1]) + 1))
    return found


def placement_of(text: Text, track: Track, scale: Scale, right: float) -> Placement:
    """Read a mended track, of a speaker whose words usually fit as well as `right`."""
    plain, words = track.graph.plain, track.graph.word_of[track.nodes]
    nodes = np.where(words == GAP, 0, track.nodes)
    slots = np.where(words >= 0, plain.slot_of[nodes], -1)
    (firsts, ends), (phone_firsts, phone_ends) = word_frames(words), word_frames(slots)
    scores = word_scores(track.fits, firsts, ends, phone_firsts, phone_ends, scale, right)
    spelled = [text.words[number] for number in words[firsts].tolist()]
    choices = track.graph.place_of[nodes[firsts]]
    placed = list(map(PlacedWord, spelled, *(field.tolist() for field in (choices, firsts, ends, scores))))
    phones = np.stack([plain.slots[slots[phone_firsts], 0], phone_firsts, phone_ends], 1)
    gaps = _gaps(track, words, scale.thorough_costs(right).level, _SHORTEST_GAP / scale.frame_shift)
    return Placement(text, placed, phones, gaps, np.where(words == GAP, -1, plain.graph.states[nodes]))
