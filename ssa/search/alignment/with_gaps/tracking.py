"""The path of one recording through its text, in time and memory that grow linearly with its length.

First a quick search *follows* the text, a window at a time, and looks further afield when it is lost. Then each
stretch that is not safely inside an anchor is *mended*: searched again, thoroughly, between the anchors beside it.
"""

import math
from typing import NamedTuple

import numpy as np
from torch import Tensor

from ssa.graphs.with_gaps import GAP, GapGraph
from ssa.kernels.cpu import gaps
from ssa.kernels.cpu.gaps import ANYWHERE, TEXT_END, TEXT_START, Costs, Span
from ssa.search.alignment.with_gaps.anchors import Run, is_anchor, settled_frames, word_runs
from ssa.search.alignment.with_gaps.densities import Densities
from ssa.search.alignment.with_gaps.scale import Scale
from ssa.transcript.cutting import true_ranges

_WINDOW, _OVERLAP, _PROBE = 25.0, 3.0, 8.0  # seconds
_REACH, _FAR_REACH = 160, 2500  # places that a window may cover; that one probe tries
_BEHIND = 2 * _REACH
_WORD_SECONDS = 0.15, 1.0
_MOST_CELLS = 2_000_000  # frames times places in one thorough search


class Sound(NamedTuple):
    """A recording as the search takes it."""

    densities: Densities
    features: Tensor
    dead: np.ndarray  # (frames,) bool


class Track(NamedTuple):
    """The node and the fit of each frame. Only once they have been mended are they sure to make one path."""

    nodes: np.ndarray
    fits: np.ndarray
    ended: bool  # with the text


def follow(graph: GapGraph, sound: Sound, scale: Scale) -> Track:
    frames = len(sound.dead)
    track = Track(np.zeros(frames, np.int32), np.zeros(frames, np.float32), False)
    return track._replace(ended=_Tracker(graph, sound, scale, track).follow(0, frames, _whole_text(graph)))


def mend(graph: GapGraph, sound: Sound, scale: Scale, track: Track, costs: Costs) -> Track:
    mended = Track(track.nodes.copy(), track.fits.copy(), True)
    tracker = _Tracker(graph, sound, scale, mended)
    tracker.mend(0, len(track.nodes), _whole_text(graph), costs, ended=track.ended)
    tracker.restore_odd_words(costs)
    return mended


def force(graph: GapGraph, sound: Sound, scale: Scale) -> Track:
    """The best path that has every word and no gap."""
    frames = sound.densities.frames(sound.features, sound.dead)
    costs, span = scale.forced_costs(), _whole_text(graph)
    return Track(*gaps.search(graph.plain.graph, graph.places, sound.densities.states, frames, costs, span))


def needs_mending(graph: GapGraph, scale: Scale, track: Track, costs: Costs) -> bool:
    return not settled_frames(graph, track.nodes, track.fits - costs.level, scale, ended=track.ended).all()


def trusted_fits(graph: GapGraph, scale: Scale, track: Track) -> np.ndarray:
    """Those of the frames in words that cannot be chance likenesses."""
    words = graph.word_of[track.nodes]
    trusted = words >= 0
    if not track.ended or (words == GAP).any():
        trusted &= settled_frames(graph, track.nodes, track.fits - scale.quick_costs().level, scale, ended=track.ended)
    return track.fits[trusted]


def _whole_text(graph: GapGraph) -> Span:
    return Span(TEXT_START, TEXT_END, graph.last_place)


class _Tracker:
    """Each search overwrites its frames of the track."""

    def __init__(self, graph: GapGraph, sound: Sound, scale: Scale, track: Track) -> None:
        self.graph, self._sound, self._scale = graph, sound, scale
        self.nodes, self.fits = track.nodes, track.fits
        self._quick = scale.quick_costs()
        self._window, self._overlap, self._probe = (round(s / scale.frame_shift) for s in (_WINDOW, _OVERLAP, _PROBE))

    def _search(self, first: int, end: int, span: Span, costs: Costs) -> bool:
        densities, features, dead = self._sound
        frames = densities.frames(features[first:end], dead[first:end])
        found = gaps.search(self.graph.plain.graph, self.graph.places, densities.states, frames, costs, span)
        self.nodes[first:end], self.fits[first:end] = found.nodes, found.fits
        return found.ended

    def _place(self, node: int) -> int:
        return 0 if node == TEXT_START else int(self.graph.place_of[node])

    def _has_gap(self, first: int, end: int) -> bool:
        return bool((self.graph.word_of[self.nodes[first:end]] == GAP).any())

    def _anchors(self, first: int, end: int) -> list[Run]:
        runs = word_runs(self.graph, self.nodes[first:end], self.fits[first:end] - self._quick.level, first)
        return [run for run in runs if is_anchor(run, self._scale)]

    def follow(self, first: int, end: int, span: Span) -> bool:
        """Return whether the path ends as the span asks."""
        node, probes = span.first_node, 0
        while end - first > self._window + self._probe:
            place, stop = self._place(node), first + self._window
            self._search(first, stop, Span(node, ANYWHERE, min(place + _REACH, span.last_place)), self._quick)
            anchors = self._anchors(first, stop)
            lost = not anchors and self._has_gap(first, stop)
            anchors = self._look_afar(stop, span, place, probes) if lost else anchors
            probes, first = 0 if anchors else probes + lost, stop - self._overlap
            if lost and not anchors:
                node = self.graph.gap(place)
            elif anchors and self._has_gap(anchors[-1].ends[-1], first + 1):
                node = self.graph.gap(anchors[-1].end_place)
            else:
                node = int(self.nodes[first])
        if (reach := self._place(node) + _REACH) >= span.last_place:
            return self._search(first, end, span._replace(first_node=node), self._quick)
        self._search(first, end, Span(node, ANYWHERE, reach), self._quick)
        return False

    def _look_afar(self, stop: int, span: Span, place: int, probes: int) -> list[Run]:
        """Try the end of a window on one block of the text. Each probe takes the next block, round and round."""
        lowest = self._place(span.first_node)
        behind = max(place - _BEHIND, lowest)  # a jump may have gone to a later repeat of the same words
        blocks = [*range(behind, span.last_place, _FAR_REACH), *range(lowest, behind, _FAR_REACH)]
        if span.last_place - lowest <= _REACH and place == lowest:
            return []
        start = blocks[probes % len(blocks)]
        block = Span(self.graph.gap(start), ANYWHERE, min(start + _FAR_REACH, span.last_place))
        self._search(stop - self._probe, stop, block, self._quick)
        return self._anchors(stop - self._probe, stop)

    def mend(self, first: int, end: int, span: Span, costs: Costs, *, ended: bool) -> None:
        gains = self.fits[first:end] - costs.level
        for start, stop in true_ranges(
            ~settled_frames(self.graph, self.nodes[first:end], gains, self._scale, ended=ended)
        ):
            start, stop = max(first + start - 1, first), min(first + stop + 1, end)  # from and to a settled frame
            last_node = int(self.nodes[stop - 1]) if stop < end else span.last_node
            last_place = min(self._place(last_node) + 1, span.last_place) if stop < end else span.last_place
            part = Span(int(self.nodes[start]) if start > first else span.first_node, last_node, last_place)
            if (stop - start) * (last_place - self._place(part.first_node)) <= _MOST_CELLS:
                self._search_to_the_end(start, stop, part, costs)
            elif stop - start < 0.9 * (end - first):
                self.mend(start, stop, part, costs, ended=self.follow(start, stop, part))
            else:
                self._search_without_anchors(start, stop, part, costs)

    def restore_odd_words(self, costs: Costs) -> None:
        """A word's worth of sound in the place of one unsaid word is that word, oddly said. Its score will tell."""
        words, whole = self.graph.word_of[self.nodes], _whole_text(self.graph)
        for first, end in true_ranges(words < 0):
            opens, closes = first == 0, end == len(words)
            before, after = (TEXT_START if opens else self.nodes[first - 1]), (TEXT_END if closes else self.nodes[end])
            last_place = whole.last_place if closes else self._place(after)
            if last_place - self._place(before) - (not opens) != 1:
                continue
            sound = np.sum((words[first:end] == GAP) & (self.fits[first:end] <= costs.level)) * self._scale.frame_shift
            if _WORD_SECONDS[0] <= sound <= _WORD_SECONDS[1]:
                span = Span(int(before), int(after), last_place + (not closes))
                self._force(first - (not opens), end + (not closes), span)

    def _force(self, first: int, end: int, span: Span) -> None:
        """Only if the frames are enough for the words."""
        nodes, fits = self.nodes[first:end].copy(), self.fits[first:end].copy()
        if not self._search(first, end, span, self._scale.forced_costs()) or self._has_gap(first, end):
            self.nodes[first:end], self.fits[first:end] = nodes, fits

    def _search_to_the_end(self, first: int, end: int, span: Span, costs: Costs) -> None:
        if not self._search(first, end, span, costs):
            self._search(first, end, span, costs._replace(beam=math.inf, jump_beam=math.inf))

    def _search_without_anchors(self, first: int, end: int, span: Span, costs: Costs) -> None:
        """Window by window, each from where the last had got to. Only the end sees all the rest of the text."""
        closing = max(first, end - self._overlap // 3)
        while first < closing:
            stop, place = min(first + self._window, end), self._place(span.first_node)
            reach = min(place + _REACH, span.last_place - (span.last_node != TEXT_END))
            self._search(first, stop, Span(span.first_node, ANYWHERE, max(reach, place)), costs)
            first = min(stop - self._overlap, closing) if stop < end else closing
            span = span._replace(first_node=int(self.nodes[first]))
        self._search_to_the_end(first, end, span, costs)
