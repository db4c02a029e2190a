"""The path of one recording through its text, in time and memory that grow linearly with its length.

First a quick search *follows* the text, a window at a time, and looks further afield when it is lost. Then each
stretch that is not safely inside an anchor is *mended*: searched again, thoroughly, between the anchors beside it.
"""

import math

import numpy as np

from ssa.graphs.places import GAP, PlacedGraph
from ssa.kernels.cpu import gaps
from ssa.kernels.cpu.gaps import ANYWHERE, TEXT_END, TEXT_START, Costs, Span
from ssa.search.anchors import MARGIN, Anchor, best_chain, is_anchor, word_runs
from ssa.search.calibration import Scale
from ssa.search.sections import true_ranges

_WINDOW, _OVERLAP, _PROBE = 30.0, 3.0, 8.0  # seconds
_REACH, _FAR_REACH = 300, 2500  # places that a window may cover; that one probe tries
_ANCHOR, _POOR = 0.6, 0.08  # the least gain of an anchor, and the most loss of two words, in `Scale.second`s
_MOST_CELLS = 2_000_000  # frames times places in one thorough search


class Track:
    """The node and the fit of each frame. They make one path only once they have been mended."""

    def __init__(self, graph: PlacedGraph, states: gaps.States, frames: gaps.Frames, scale: Scale) -> None:
        self.graph, self._states, self._frames, self._scale = graph, states, frames, scale
        self.nodes = np.zeros(len(frames.background), np.int32)
        self.fits = np.zeros(len(frames.background), np.float32)
        self._quick = scale.quick_costs()
        self._window, self._overlap, self._probe = (round(s / scale.frame_shift) for s in (_WINDOW, _OVERLAP, _PROBE))
        self._whole = Span(TEXT_START, TEXT_END, graph.last_place)
        self._ended = self._follow(0, len(self.nodes), self._whole)

    def mend(self, costs: Costs) -> None:
        self._mend(0, len(self.nodes), self._whole, costs, ended=self._ended)

    def _search(self, first: int, end: int, span: Span, costs: Costs) -> bool:
        frames = gaps.Frames(*(field[first:end] for field in self._frames))
        found = gaps.search(self.graph.plain.graph, self.graph.places, self._states, frames, costs, span)
        self.nodes[first:end], self.fits[first:end] = found.nodes, found.fits
        return found.ended

    def _place(self, node: int) -> int:
        return 0 if node == TEXT_START else int(self.graph.place_of[node])

    def _runs(self, first: int, end: int, costs: Costs) -> list[Anchor]:
        return word_runs(self.graph, self.nodes[first:end], self.fits[first:end] - costs.level, first)

    def _anchors(self, first: int, end: int) -> list[Anchor]:
        return [run for run in self._runs(first, end, self._quick) if is_anchor(run, _ANCHOR * self._scale.second)]

    def _follow(self, first: int, end: int, span: Span) -> bool:
        """Return whether the path ends as the span asks."""
        node, probes = span.first_node, 0
        while True:
            reach = min(self._place(node) + _REACH, span.last_place)
            if end - first <= self._window + self._probe:
                arrives = reach == span.last_place
                return self._search(first, end, Span(node, span.last_node if arrives else ANYWHERE, reach), self._quick) and arrives
            stop = first + self._window
            self._search(first, stop, Span(node, ANYWHERE, reach), self._quick)
            resume = stop - self._overlap
            anchors = self._anchors(first, stop)
            if not anchors and (self.graph.word_of[self.nodes[first:stop]] == GAP).any():
                anchors = self._look_afar(stop, span, self._place(node), probes)
                probes = 0 if anchors else probes + 1
                node = self.graph.gap(self._place(node))
            if anchors and (self.graph.word_of[self.nodes[anchors[-1].ends[-1] : resume + 1]] == GAP).any():
                node = self.graph.gap(anchors[-1].end_place)
            elif anchors or not probes:
                node = int(self.nodes[resume])
            first = resume

    def _look_afar(self, stop: int, span: Span, place: int, probes: int) -> list[Anchor]:
        """Try the end of a window on one block of the text. Each probe takes the next block, round and round."""
        lowest = self._place(span.first_node)
        blocks = [*range(place, span.last_place, _FAR_REACH), *range(lowest, place, _FAR_REACH)]
        if span.last_place - lowest <= _REACH and place == lowest:
            return []
        start = blocks[probes % len(blocks)]
        block = Span(self.graph.gap(start), ANYWHERE, min(start + _FAR_REACH, span.last_place))
        self._search(stop - self._probe, stop, block, self._quick)
        return self._anchors(stop - self._probe, stop)

    def _settled(self, first: int, end: int, costs: Costs, *, ended: bool) -> np.ndarray:
        """Which frames need no second search: those in anchors, away from their ends and from poor words."""
        settled = np.zeros(len(self.nodes[first:end]), bool)
        is_gap = self.graph.word_of[self.nodes[first:end]] == GAP
        runs = self._runs(first, end, costs)
        if is_gap.any() or not ended:
            runs = best_chain([run for run in runs if is_anchor(run, _ANCHOR * self._scale.second)])
        for run in runs:
            starts, stops = run.firsts - first, run.ends - first
            opens = run is runs[0] and not is_gap[: starts[0]].any()
            closes = run is runs[-1] and ended and not is_gap[stops[-1] :].any()
            settled[0 if opens else starts[MARGIN] : None if closes else stops[-MARGIN - 1]] = True
            pairs = np.minimum(run.gains, run.gains + np.append(run.gains[1:], 0))
            for poor in np.flatnonzero(pairs < -_POOR * self._scale.second).tolist():
                before = starts[poor - MARGIN] if poor > MARGIN else 0 if opens else starts[0]
                after = stops[poor + MARGIN] if poor + MARGIN + 1 < len(stops) else None if closes else stops[-1]
                settled[before:after] = False
        return settled

    def _mend(self, first: int, end: int, span: Span, costs: Costs, *, ended: bool) -> None:
        for start, stop in true_ranges(~self._settled(first, end, costs, ended=ended)):
            start, stop = max(first + start - 1, first), min(first + stop + 1, end)  # from and to a settled frame
            last_node = int(self.nodes[stop - 1]) if stop < end else span.last_node
            last_place = min(self._place(last_node) + 1, span.last_place) if stop < end else span.last_place
            part = Span(int(self.nodes[start]) if start > first else span.first_node, last_node, last_place)
            if (stop - start) * (last_place - self._place(part.first_node)) <= _MOST_CELLS:
                self._search_to_the_end(start, stop, part, costs)
            elif stop - start < 0.9 * (end - first):
                self._mend(start, stop, part, costs, ended=self._follow(start, stop, part))
            else:
                self._search_without_anchors(start, stop, part, costs)

    def _search_to_the_end(self, first: int, end: int, span: Span, costs: Costs) -> None:
        if not self._search(first, end, span, costs):
            self._search(first, end, span, costs._replace(beam=math.inf, jump_beam=math.inf))

    def _search_without_anchors(self, first: int, end: int, span: Span, costs: Costs) -> None:
        """Window by window, each from where the last had got to. Only the last second sees all the text that is left."""
        closing = max(first, end - self._overlap // 3)
        while first < closing:
            stop, reach = min(first + self._window, end), min(self._place(span.first_node) + _REACH, span.last_place - 1)
            self._search(first, stop, Span(span.first_node, ANYWHERE, max(reach, self._place(span.first_node) + 1)), costs)
            first = min(stop - self._overlap, closing) if stop < end else closing
            span = span._replace(first_node=int(self.nodes[first]))
        self._search_to_the_end(first, end, span, costs)
