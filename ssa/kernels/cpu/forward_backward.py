"""Beam-pruned forward-backward over one utterance's graph.

The forward pass keeps a *token* for each node inside the beam at each frame. The backward pass
visits those tokens alone, so posteriors sum to one over the paths that survived.
"""

import math
from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import inline, kernel
from ssa.kernels.cpu.scoring import Scorer, pull, seek
from ssa.kernels.types import Graph, Visits

_TOKEN = np.dtype([("node", "i8"), ("alpha", "f8"), ("emit", "f8")])
_ENTRY = np.dtype([("frame", "i4"), ("node", "i4"), ("weight", "f4"), ("stay", "f4")])
_SUM = np.dtype([("base", "f8"), ("value", "f8"), ("token", "i8")])
_NEGLIGIBLE = 1e-6  # a node's posterior
_TIER = 200.0


class _Trellis(NamedTuple):
    tokens: np.ndarray
    starts: np.ndarray  # (frames + 1,) where each frame's tokens begin
    sums: np.ndarray  # (nodes,) what has arrived at each node, as exp(base) * value
    odds: np.ndarray  # (arcs,) the arc weights as probabilities
    transitions: np.ndarray  # (states, 2) log probabilities to stay and to leave
    chances: np.ndarray  # the same as probabilities


@inline
def _split(log_value: float) -> tuple[float, float]:
    """Write a log value as exp(base) * value.

    Bases are multiples of `_TIER`, so neighbours mostly share one and add without exp or log,
    and yet nothing underflows, however wide the beam.
    """
    base = _TIER * np.floor(log_value / _TIER)
    return base, math.exp(log_value - base)


@inline
def _add(base: float, value: float, other_base: float, other: float) -> tuple[float, float]:
    if base == other_base:
        return base, value + other
    if base > other_base:
        return base, value + other * math.exp(other_base - base)
    return other_base, other + value * math.exp(base - other_base)


@inline
def _arrive(trellis: _Trellis, node: int, base: float, value: float, first: int, count: int) -> int:
    """Bring a path to `node`, among the tokens first:count of the new frame; return the new count."""
    held = trellis.sums[np.uintp(node)]
    if held.token < first:
        held.token, held.base, held.value = count, base, value
        trellis.tokens[np.uintp(count)].node = node
        return count + 1
    held.base, held.value = _add(held.base, held.value, base, value)
    return count


@kernel
def _forward(scorer: Scorer, begin: int, graph: Graph, trellis: _Trellis, beam: float) -> int:
    """Fill the trellis; return the number of tokens, or -1 if they do not fit."""
    tokens, starts, count = trellis.tokens, trellis.starts, 0
    for node in range(len(graph.states)):
        trellis.sums[node].token = -1
        if graph.start[node] > -np.inf:
            count = _arrive(trellis, node, np.float64(graph.start[node]), 1.0, 0, count)
    starts[0] = 0
    for frame in range(len(starts) - 1):
        first, best = starts[frame], -np.inf
        seek(scorer, begin + frame)
        for i in range(first, count):
            token = tokens[np.uintp(i)]
            held = trellis.sums[np.uintp(token.node)]
            token.emit = pull(scorer, graph.states[np.uintp(token.node)], begin + frame)
            token.alpha = held.base + token.emit + math.log(held.value)
            held.token = -1
            best = max(best, token.alpha)
        end = first
        for i in range(first, count):
            if tokens[np.uintp(i)].alpha > best - beam:
                tokens[np.uintp(end)] = tokens[np.uintp(i)]
                end += 1
        starts[frame + 1] = count = end
        if frame == len(starts) - 2:
            break
        if count + len(graph.states) > len(tokens):
            return -1
        for i in range(first, end):
            node, alpha = int(tokens[np.uintp(i)].node), tokens[np.uintp(i)].alpha
            state = np.uintp(graph.states[node])
            base, value = _split(alpha)
            count = _arrive(trellis, node, base, value * trellis.chances[state, 0], end, count)
            value *= trellis.chances[state, 1]
            for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                target, odds = graph.targets[np.uintp(arc)], trellis.odds[np.uintp(arc)]
                count = _arrive(trellis, target, base, value * odds, end, count)
    return count


@inline
def _ending(graph: Graph, trellis: _Trellis, node: int) -> float:
    return graph.final[node] + trellis.transitions[graph.states[node], 1]


@kernel
def _backward(graph: Graph, trellis: _Trellis, entries: np.ndarray) -> tuple[float, int]:
    """Write the posteriors; return the total, and the number of entries."""
    tokens, starts, ahead = trellis.tokens, trellis.starts, trellis.sums
    total, last, listed = -np.inf, len(starts) - 2, 0
    for i in range(starts[last], starts[last + 1]):
        total = np.logaddexp(total, tokens[i].alpha + _ending(graph, trellis, tokens[i].node))
    if total == -np.inf:
        return total, 0
    for frame in range(last, -1, -1):
        for i in range(starts[frame], starts[frame + 1]):
            token, stay = tokens[i], 0.0
            node, state = token.node, graph.states[token.node]
            if frame == last:
                beta = _ending(graph, trellis, node)
            else:
                base, value = -1e300, 0.0
                for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                    held = ahead[np.uintp(graph.targets[np.uintp(arc)])]
                    if held.token == frame + 1:
                        onward = held.value * trellis.odds[np.uintp(arc)]
                        base, value = _add(base, value, held.base, onward) if value else (held.base, onward)
                value *= trellis.chances[state, 1]
                if ahead[node].token == frame + 1:
                    stay = ahead[node].value * trellis.chances[state, 0]
                    base, value = _add(base, value, ahead[node].base, stay)
                    stay *= (1.0 if base == ahead[node].base else math.exp(ahead[node].base - base)) / value
                beta = base + math.log(value) if value else -np.inf
            if token.alpha + beta - total > math.log(_NEGLIGIBLE):
                weight = math.exp(token.alpha + beta - total)
                entry = entries[listed]
                entry.frame, entry.node, entry.weight, entry.stay = frame, node, weight, weight * stay
                listed += 1
            token.emit += beta
        for i in range(starts[frame], starts[frame + 1]):
            if tokens[i].emit > -np.inf:
                held = ahead[tokens[i].node]
                held.base, held.value = _split(tokens[i].emit)
                held.token = frame
    return total, listed


def all_paths(
    scorer: Scorer, frames: range, graph: Graph, transitions: np.ndarray, beam: float, room: int
) -> Visits | None:
    """None if there are more tokens than `room`."""
    by_place = np.empty(room, _TOKEN), np.empty(len(frames) + 1, np.int64), np.empty(len(graph.states), _SUM)
    trellis = _Trellis(*by_place, np.exp(graph.weights, dtype=np.float64), transitions, np.exp(transitions))
    if (tokens := _forward(scorer, frames.start, graph, trellis, beam)) < 0:
        return None
    total, listed = _backward(graph, trellis, entries := np.empty(tokens, _ENTRY))
    entries = entries[:listed].copy()
    return Visits(total, entries["frame"] + frames.start, entries["node"], entries["weight"], entries["stay"])
