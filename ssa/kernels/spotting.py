"""Finding where a short graph fits anywhere in long speech."""

from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import inline, kernel
from ssa.kernels.types import Graph


class Track(NamedTuple):
    """What each frame adds to the score of a path, whatever its node."""

    within: np.ndarray  # (frames,) float32
    starting: np.ndarray  # if the path begins with it
    ending: np.ndarray  # if the path ends with it
    breaks: np.ndarray  # the frames, in order, into which no path leads from the one before


class Places(NamedTuple):
    firsts: np.ndarray  # frames
    ends: np.ndarray
    scores: np.ndarray


@inline
def _overlaps(out: Places, count: int, first: int, end: int) -> bool:
    """Does a later place share over a quarter of itself, or of the last of those so far, with that?"""
    last = count - 1
    return count > 0 and 4 * (out.ends[last] - first) > min(end - first, out.ends[last] - out.firsts[last])


@kernel
def _spot(
    graph: Graph,
    costs: np.ndarray,
    unit: float,
    track: Track,
    beam: float,
    scores: np.ndarray,
    origins: np.ndarray,
    out: Places,
) -> int:
    count = broken = 0
    alive = starters = 0  # no path is at a node from `alive` on, and none starts at one from `starters` on
    for node in range(len(scores)):
        starters = node + 1 if graph.start[node] > -np.inf else starters
    for frame in range(costs.shape[1]):
        if broken < len(track.breaks) and frame == track.breaks[broken]:
            scores[:], alive, broken = -np.inf, 0, broken + 1
        reached = max(alive, starters)
        for node in range(alive - 1, -1, -1):
            if scores[node] > -beam:
                for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                    target, score = graph.targets[arc], scores[node] + graph.weights[arc]
                    if score > scores[target]:
                        scores[target], origins[target], reached = score, origins[node], max(reached, target + 1)
        for node in range(starters):
            if graph.start[node] + track.starting[frame] > scores[node]:
                scores[node], origins[node] = graph.start[node] + track.starting[frame], frame
        alive, best, first = 0, -beam, 0
        for node in range(reached):
            scores[node] += track.within[frame] - unit * costs[graph.states[node], frame]
            if scores[node] <= -beam:
                scores[node] = -np.inf
                continue
            alive = node + 1
            if scores[node] + graph.final[node] + track.ending[frame] > best:
                best, first = scores[node] + graph.final[node] + track.ending[frame], origins[node]
        if best > -beam:
            while _overlaps(out, count, first, frame + 1) and best > out.scores[count - 1]:
                count -= 1
            if not _overlaps(out, count, first, frame + 1):
                out.firsts[count], out.ends[count], out.scores[count] = first, frame + 1, best
                count += 1
    return count


def spot(graph: Graph, costs: np.ndarray, unit: float, track: Track, beam: float) -> Places:
    """The best paths that begin and end at any frames; of those that overlap, only the best.

    score[t, n] = max(score[t - 1, n], score[t - 1, m] + arc(m, n), start[n] + starting[t])
                  + within[t] - unit * costs[states[n], t]

    Args:
        graph: Its arcs lead from lower nodes to higher ones.
        costs: (rows, frames) uint8.
        beam: A path is dropped once its score falls this far below 0.
    """
    nodes, frames = len(graph.states), costs.shape[1]
    out = Places(np.empty(frames, np.int32), np.empty(frames, np.int32), np.empty(frames, np.float32))
    scores, origins = np.full(nodes, -np.inf, np.float32), np.zeros(nodes, np.int32)
    count = _spot(graph, costs, np.float32(unit), track, np.float32(beam), scores, origins, out)
    return Places(*(field[:count].copy() for field in out))
