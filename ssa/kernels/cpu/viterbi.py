"""The best path through one utterance's graph, inside a beam.

A *token* is a node that a path has reached at some frame. Which of two paths wins a node is as good as random, so the
inner loop decides that without a branch.
"""

from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import inline, kernel
from ssa.kernels.cpu.lanes import either
from ssa.kernels.cpu.scoring import Scorer, fresh_score, note_if_stale, refresh, seek
from ssa.kernels.types import Graph, Visits

_TOKEN = np.dtype([("node", "u4"), ("previous", "u4")])


class _Trellis(NamedTuple):
    tokens: np.ndarray  # of all frames
    scores: np.ndarray  # (nodes,) of the latest frame's tokens
    arrived: np.ndarray  # (nodes,) the best score that has reached each node for the next frame
    sources: np.ndarray  # (nodes,) the token from which that came


@inline
def _arrive(trellis: _Trellis, count: int, node: int, source: int, score: float) -> int:
    """Return the new number of tokens."""
    at = np.uintp(node)
    held, held_source = trellis.arrived[at], trellis.sources[at]
    is_better = score > held
    trellis.arrived[at] = max(held, score)
    trellis.sources[at] = either(is_better, source, held_source)
    trellis.tokens[np.uintp(count)].node = node
    return count + (is_better & (held == -np.inf))


@inline
def _emit(scorer: Scorer, graph: Graph, trellis: _Trellis, first: int, end: int, frame: int) -> float:
    """Add the frame's scores to what has arrived; return the best."""
    seek(scorer, frame)
    best, stale = -np.inf, 0
    for i in range(first, end):
        stale = note_if_stale(scorer, graph.states[trellis.tokens[np.uintp(i)].node], frame, stale)
    refresh(scorer, stale, frame)
    for i in range(first, end):
        token = trellis.tokens[np.uintp(i)]
        node = token.node
        score = trellis.arrived[node] + fresh_score(scorer, graph.states[node], frame)
        token.previous, trellis.arrived[node] = trellis.sources[node], -np.inf
        trellis.scores[np.uintp(i - first)], best = score, max(best, score)
    return best


@inline
def _advance(graph: Graph, transitions: np.ndarray, trellis: _Trellis, first: int, end: int, floor: float) -> int:
    """Take every way out of the tokens that are above `floor`."""
    count = end
    for i in range(first, end):
        score, node = trellis.scores[np.uintp(i - first)], trellis.tokens[np.uintp(i)].node
        if score > floor:
            state = np.uintp(graph.states[node])
            count = _arrive(trellis, count, node, i, score + transitions[state, 0])
            leaving, arc = score + transitions[state, 1], graph.offsets[node]
            while arc < graph.offsets[np.uintp(node + 1)]:  # `range` would be unrolled, for one arc or two
                weight = graph.weights[np.uintp(arc)]
                count, arc = _arrive(trellis, count, graph.targets[np.uintp(arc)], i, leaving + weight), arc + 1
    return count


@inline
def _trace_back(
    graph: Graph, transitions: np.ndarray, trellis: _Trellis, first: int, end: int, floor: float, path: np.ndarray
) -> float:
    """From the best ending among the tokens first:end that are above `floor`."""
    total, winner = -np.inf, 0
    for i in range(first, end):
        node, score = trellis.tokens[i].node, trellis.scores[i - first]
        ending = score + graph.final[node] + transitions[graph.states[node], 1]
        if score > floor and ending > total:
            total, winner = ending, i
    for frame in range(len(path) - 1 if total > -np.inf else -1, -1, -1):
        path[frame], winner = trellis.tokens[winner].node, int(np.intp(trellis.tokens[winner].previous))
    return total


@kernel
def _search(
    scorer: Scorer, begin: int, graph: Graph, transitions: np.ndarray, trellis: _Trellis, beam: float, path: np.ndarray
) -> tuple[float, bool]:
    """Write the node of each frame from `begin` on. Return the score, and whether the tokens had room."""
    first, end, floor = np.intp(0), np.intp(0), -np.inf  # a literal would have each part compiled once more for it
    for node in range(len(graph.states)):
        trellis.arrived[node] = -np.inf
        end = _arrive(trellis, end, node, 0, np.float64(graph.start[node]))
    for frame in range(len(path)):
        floor = _emit(scorer, graph, trellis, first, end, begin + frame) - beam
        if frame == len(path) - 1:
            break
        if end + len(graph.states) >= len(trellis.tokens):
            return -np.inf, False
        first, end = end, _advance(graph, transitions, trellis, first, end, floor)
    return _trace_back(graph, transitions, trellis, first, end, floor, path), True


def best_path(
    scorer: Scorer, frames: range, graph: Graph, transitions: np.ndarray, beam: float, room: int
) -> Visits | None:
    """None if there are more tokens than `room`."""
    nodes, path = len(graph.states), np.full(len(frames) + 1, -1)
    trellis = _Trellis(np.empty(room, _TOKEN), np.empty(nodes), np.empty(nodes), np.empty(nodes, np.uint32))
    total, fitted = _search(scorer, frames.start, graph, transitions, trellis, beam, path[:-1])
    times, ones = np.arange(frames.start, frames.stop), np.ones(len(frames), np.float32)
    return Visits(total, times, path[:-1], ones, path[:-1] == path[1:]) if fitted else None
