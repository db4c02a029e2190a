"""The best path through a transcript's graph, where speech may be missing from the text and text from the speech.

Beside the pause at each *place* between words lies a *gap* node, which takes any sound at a set level. A path
may also jump from a gap to that of any later place, and so leave words unsaid. Gaps and jumps are implied by the
places, so the graph is the one that training uses. The gap of place p is node `len(graph.states) + p`.
"""

from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import inline, kernel
from ssa.kernels.cpu.scoring import Gaussians, Scorer, pull, seek
from ssa.kernels.types import Graph

SPOKEN, SILENCE, ANY_SOUND = range(3)  # what a tied state stands for
TEXT_START = TEXT_END = -1  # in place of a node
ANYWHERE = -2  # in place of the last node
_TOKEN = np.dtype([("node", "i4"), ("previous", "i4"), ("fit", "f4"), ("stay", "i4")])
_ARRIVAL = np.dtype([("node", "i4"), ("previous", "i4"), ("score", "f8"), ("fit", "f4"), ("stay", "i4")])
_BELOW_PAUSE, _BELOW_PLACEHOLDER = 0.5, 0.01  # a frame: by how much a gap loses to them in silence, and in any sound


class Places(NamedTuple):
    of_node: np.ndarray  # (nodes,) int32: a word has the place before it
    firsts: np.ndarray  # (places,) int32: the first node of each one's pause
    lasts: np.ndarray  # and the last


class States(NamedTuple):
    gaussians: Gaussians
    transitions: np.ndarray  # (states, 2) log probabilities to stay and to leave
    kinds: np.ndarray  # (states,) int8
    silent: np.ndarray  # those of the kind `SILENCE`


class Frames(NamedTuple):
    """A frame's *fit* to a state is its log density there, less its `background`."""

    values: np.ndarray  # as in `Scores`
    background: np.ndarray  # (frames,) float32
    dead: np.ndarray  # (frames,) bool: known to hold nothing, whatever the densities make of them


class Costs(NamedTuple):
    """All in log-likelihood."""

    level: float  # the fit of a frame in a gap
    highest: float  # no fit counts for more, so that a sound unlike any in training cannot decide
    gap: float  # to open one
    abrupt: float  # for each end of a gap that touches a word without a pause
    jump: float
    word: float  # earned by each word that is said
    beam: float
    jump_beam: float  # only gaps that are this near the best path may jump
    # Measure the beam from the best path at the same place or before. None is then dropped for one that has run
    # ahead on chance likenesses, and can never come back.
    by_place: bool = False
    # Past so many frames in one state of a word, each costs `lingering`. A steady note could else keep a word.
    longest_stay: int = 0
    lingering: float = 0.0


class Span(NamedTuple):
    """Where a path starts and ends, and the last place that it may reach."""

    first_node: int
    last_node: int
    last_place: int


class _Room(NamedTuple):
    tokens: np.ndarray  # those of all frames that stayed in the beam
    arrivals: np.ndarray  # at the frame in hand
    held: np.ndarray  # (nodes + places,) each node's arrival, if it has one; anything otherwise
    scores: np.ndarray  # of the latest frame's tokens
    leaders: np.ndarray  # (places,) the best score at each place or before


@inline
def _arrive(room: _Room, count: int, node: int, previous: int, score: float, stay: int = 0) -> int:
    at = room.held[np.uintp(node)]
    if not (0 <= at < count and room.arrivals[np.uintp(at)].node == node):
        at, count = count, count + 1
        room.held[np.uintp(node)] = at
    elif score <= room.arrivals[np.uintp(at)].score:
        return count
    arrival = room.arrivals[np.uintp(at)]
    arrival.node, arrival.previous, arrival.score, arrival.stay = node, previous, score, stay
    return count


@inline
def _start(graph: Graph, places: Places, costs: Costs, span: Span, room: _Room) -> int:
    if span.first_node != TEXT_START:
        return _arrive(room, 0, span.first_node, -1, 0.0)
    count = _arrive(room, 0, len(graph.states), -1, -costs.gap)
    for node in range(places.lasts[span.last_place] + 1):
        if graph.start[node] > -np.inf:
            count = _arrive(room, count, node, -1, graph.start[node] + costs.word * places.of_node[node])
    return count


@inline
def _emit(
    scorer: Scorer, graph: Graph, states: States, frames: Frames, costs: Costs, room: _Room, count: int, frame: int
) -> float:
    """Add the frame's fit to each arrival; return the best score."""
    seek(scorer, frame)
    background, best, pause = frames.background[frame], -np.inf, -np.inf
    for state in states.silent:
        pause = max(pause, min(pull(scorer, state, frame) - background, costs.highest))
    any_sound = max(costs.level, (costs.highest if frames.dead[frame] else pause) - _BELOW_PAUSE)
    for i in range(count):
        arrival = room.arrivals[np.uintp(i)]
        if arrival.node >= len(graph.states):
            arrival.fit = any_sound - _BELOW_PLACEHOLDER
        else:
            state = graph.states[np.uintp(arrival.node)]
            if states.kinds[np.uintp(state)] == ANY_SOUND:
                arrival.fit = any_sound
            elif frames.dead[frame]:
                arrival.fit = costs.highest if states.kinds[np.uintp(state)] == SILENCE else costs.level
            else:
                arrival.fit = min(pull(scorer, state, frame) - background, costs.highest)
                if arrival.stay > costs.longest_stay and states.kinds[np.uintp(state)] == SPOKEN:
                    arrival.score -= costs.lingering
        arrival.score += arrival.fit
        best = max(best, arrival.score)
    return best


@inline
def _place(places: Places, node: int) -> int:
    return places.of_node[np.uintp(node)] if node < len(places.of_node) else node - len(places.of_node)


@inline
def _find_leaders(places: Places, span: Span, room: _Room, count: int) -> None:
    first = 0 if span.first_node == TEXT_START else _place(places, span.first_node)
    for place in range(first, span.last_place + 1):
        room.leaders[place] = -np.inf
    for i in range(count):
        at = np.uintp(_place(places, room.arrivals[np.uintp(i)].node))
        room.leaders[at] = max(room.leaders[at], room.arrivals[np.uintp(i)].score)
    for place in range(first, span.last_place):
        room.leaders[place + 1] = max(room.leaders[place + 1], room.leaders[place])


@inline
def _advance(
    graph: Graph,
    places: Places,
    states: States,
    costs: Costs,
    span: Span,
    room: _Room,
    count: int,
    token: int,
    score: float,
) -> int:
    """Take every way out of one token, but for jumps."""
    node, gaps = room.tokens[np.uintp(token)].node, len(graph.states)
    if node >= gaps:
        place = node - gaps
        count = _arrive(room, count, node, token, score)
        count = _arrive(room, count, places.firsts[place], token, score)
        node, score = places.lasts[place], score - costs.abrupt
    else:
        place, state = places.of_node[np.uintp(node)], np.uintp(graph.states[np.uintp(node)])
        stay = room.tokens[np.uintp(token)].stay + 1
        count = _arrive(room, count, node, token, score + states.transitions[state, 0], stay)
        score += states.transitions[state, 1]
        if node == places.lasts[np.uintp(place)]:
            count = _arrive(room, count, gaps + place, token, score - costs.gap)
    for arc in range(graph.offsets[node], graph.offsets[node + 1]):
        target = graph.targets[np.uintp(arc)]
        if target <= places.lasts[span.last_place]:
            reached = places.of_node[np.uintp(target)]
            onward = score + graph.weights[np.uintp(arc)] + costs.word * (reached - place)
            count = _arrive(room, count, target, token, onward)
            if target == places.firsts[np.uintp(reached)]:
                count = _arrive(room, count, gaps + reached, token, onward - costs.gap - costs.abrupt)
    return count


@inline
def _jump(gaps: int, first_place: int, costs: Costs, span: Span, room: _Room, count: int) -> int:
    """Offer each gap the best path that has just arrived at an earlier one."""
    best, source = -np.inf, -1
    for node in range(gaps + first_place, gaps + span.last_place + 1):
        if best > -np.inf:
            count = _arrive(room, count, node, source, best - costs.jump)
        arrival = room.arrivals[room.held[node]]
        if arrival.score > best:
            best, source = arrival.score, arrival.previous
    return count


@inline
def _ending(graph: Graph, places: Places, costs: Costs, span: Span, node: int) -> float:
    if span.last_node >= 0:
        return 0.0 if node == span.last_node else -np.inf
    if span.last_node == ANYWHERE or node == len(graph.states) + len(places.firsts) - 1:
        return 0.0
    if node >= len(graph.states):
        return -np.inf
    return graph.final[node] + costs.word * (len(places.firsts) - 1 - places.of_node[node])


@kernel
def _search(
    scorer: Scorer,
    graph: Graph,
    places: Places,
    states: States,
    frames: Frames,
    costs: Costs,
    span: Span,
    room: _Room,
    path: np.ndarray,
) -> int:
    """Write the path; return 1, or 0 if it does not end where it should, or -1 if the tokens do not fit."""
    gaps, first, end = len(graph.states), int(np.intp(0)), int(np.intp(0))  # literals would compile the parts twice
    count = _start(graph, places, costs, span, room)
    for frame in range(len(path)):
        if end + count > len(room.tokens):
            return -1
        best = _emit(scorer, graph, states, frames, costs, room, count, frame)
        if costs.by_place:
            _find_leaders(places, span, room, count)
        first, jumping = end, span.last_place
        for i in range(count):
            arrival = room.arrivals[np.uintp(i)]
            if costs.by_place:
                best = room.leaders[np.uintp(_place(places, arrival.node))]
            if arrival.score > best - costs.beam:
                token = room.tokens[np.uintp(end)]
                token.node, token.previous = arrival.node, arrival.previous
                token.fit, token.stay = arrival.fit, arrival.stay
                room.scores[np.uintp(end - first)] = arrival.score
                end += 1
                if arrival.node >= gaps and arrival.score > best - costs.jump_beam:
                    jumping = min(jumping, arrival.node - gaps)
        count = int(np.intp(0))
        for i in range(first, end):
            count = _advance(graph, places, states, costs, span, room, count, i, room.scores[np.uintp(i - first)])
        if jumping < span.last_place:
            count = _jump(gaps, jumping, costs, span, room, count)
    chosen, best = first, -np.inf
    for i in range(first, end):
        score = room.scores[i - first] + max(_ending(graph, places, costs, span, room.tokens[i].node), -1e9)
        if score > best:
            chosen, best = i, score
    ended = _ending(graph, places, costs, span, room.tokens[chosen].node) > -np.inf
    for frame in range(len(path) - 1, -1, -1):
        path[frame] = room.tokens[chosen]
        chosen = room.tokens[chosen].previous
    return int(ended)


class Found(NamedTuple):
    nodes: np.ndarray  # (frames,)
    fits: np.ndarray  # (frames,)
    ended: bool  # where the span asks; if not, this is the best path to anywhere


def search(graph: Graph, places: Places, states: States, frames: Frames, costs: Costs, span: Span) -> Found:
    """Time and memory follow the frames and the span, however large the graph."""
    assert span.last_place < len(places.firsts), "the kernel checks no bounds"
    nodes, length = len(graph.states) + len(places.firsts), len(frames.background)
    path, size = np.empty(length, _TOKEN), 256 * length + 1024
    while True:
        by_node = np.empty(nodes, _ARRIVAL), np.empty(nodes, np.int32), np.empty(nodes)
        room = _Room(np.empty(size, _TOKEN), *by_node, np.empty(len(places.firsts)))
        scorer = Scorer.of(states.gaussians, frames.values)
        if (ended := _search(scorer, graph, places, states, frames, costs, span, room, path)) >= 0:
            return Found(path["node"], path["fit"], bool(ended))
        size *= 16  # room that is never written to takes no memory
