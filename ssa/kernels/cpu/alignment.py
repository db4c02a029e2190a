"""Beam-pruned Viterbi and forward-backward over one utterance's graph.

The forward pass keeps a *token* for each node inside the beam at each frame. The backward pass
visits those tokens alone, so posteriors sum to one over the paths that survived.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.cpu.lanes import inline, kernel
from ssa.kernels.cpu.scoring import Gaussians, Scorer, on_host, pull
from ssa.kernels.types import Alignment, Graph, Posteriors, Scores
from ssa.threads import in_parallel

_TOKEN = np.dtype([("node", "i4"), ("previous", "i4"), ("alpha", "f8"), ("emit", "f8")])
_ENTRY = np.dtype([("frame", "i4"), ("node", "i4"), ("state", "i4"), ("weight", "f4"), ("stay", "f4")])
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
def _arrive(
    trellis: _Trellis, node: int, source: int, base: float, value: float, first: int, count: int, viterbi: bool
) -> int:
    """Bring a path to `node`, among the tokens first:count of the new frame; return the new count."""
    held = trellis.sums[np.uintp(node)]
    if held.token < first:
        held.token, held.base, held.value = count, base, value
        trellis.tokens[np.uintp(count)].node, trellis.tokens[np.uintp(count)].previous = node, source
        return count + 1
    if not viterbi:
        held.base, held.value = _add(held.base, held.value, base, value)
    elif base > held.base:
        held.base, trellis.tokens[np.uintp(held.token)].previous = base, source
    return count


@kernel
def _forward(scorer: Scorer, graph: Graph, trellis: _Trellis, beam: float, viterbi: bool) -> int:
    """Fill the trellis; return the number of tokens, or -1 if they do not fit."""
    tokens, starts, count = trellis.tokens, trellis.starts, 0
    for node in range(len(graph.states)):
        trellis.sums[node].token = -1
        if graph.start[node] > -np.inf:
            count = _arrive(trellis, node, -1, np.float64(graph.start[node]), 1.0, 0, count, viterbi)
    starts[0] = 0
    for frame in range(len(starts) - 1):
        first, best = starts[frame], -np.inf
        for i in range(first, count):
            token = tokens[np.uintp(i)]
            held = trellis.sums[np.uintp(token.node)]
            token.emit = pull(scorer, graph.states[np.uintp(token.node)], frame)
            token.alpha = held.base + token.emit + (0.0 if viterbi else math.log(held.value))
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
            node, alpha = np.intp(tokens[np.uintp(i)].node), tokens[np.uintp(i)].alpha
            state, arcs = np.uintp(graph.states[node]), range(graph.offsets[node], graph.offsets[node + 1])
            if viterbi:
                count = _arrive(trellis, node, i, alpha + trellis.transitions[state, 0], 1.0, end, count, True)
                alpha += trellis.transitions[state, 1]
                for arc in arcs:
                    count = _arrive(trellis, graph.targets[arc], i, alpha + graph.weights[arc], 1.0, end, count, True)
            else:
                base, value = _split(alpha)
                count = _arrive(trellis, node, i, base, value * trellis.chances[state, 0], end, count, False)
                value *= trellis.chances[state, 1]
                for arc in arcs:
                    count = _arrive(trellis, graph.targets[arc], i, base, value * trellis.odds[arc], end, count, False)
    return count


@inline
def _ending(graph: Graph, trellis: _Trellis, node: int) -> float:
    return graph.final[node] + trellis.transitions[graph.states[node], 1]


@inline
def _enter(entry: np.void, graph: Graph, frame: int, node: int, weight: float, stay: float) -> None:
    entry["frame"], entry["node"], entry["state"] = frame, node, graph.states[node]
    entry["weight"], entry["stay"] = weight, stay


@kernel
def _trace_back(graph: Graph, trellis: _Trellis, entries: np.ndarray) -> tuple[float, int]:
    """Write the best path; return its score and the number of entries, which fill `entries` from its end."""
    total, best, tokens = -np.inf, -1, trellis.tokens
    for i in range(trellis.starts[-2], trellis.starts[-1]):
        if tokens[i].alpha + _ending(graph, trellis, tokens[i].node) > total:
            total, best = tokens[i].alpha + _ending(graph, trellis, tokens[i].node), i
    if best < 0:
        return total, 0
    following = -1
    for frame in range(len(entries) - 1, -1, -1):
        node = tokens[best].node
        _enter(entries[frame], graph, frame, node, 1.0, 1.0 if node == following else 0.0)
        following, best = node, tokens[best].previous
    return total, len(entries)


@kernel
def _backward(graph: Graph, trellis: _Trellis, entries: np.ndarray) -> tuple[float, int]:
    """As `_trace_back`, for the posteriors of all paths."""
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
                listed += 1
                weight = math.exp(token.alpha + beta - total)
                _enter(entries[len(entries) - listed], graph, frame, node, weight, weight * stay)
            token.emit += beta
        for i in range(starts[frame], starts[frame + 1]):
            if tokens[i].emit > -np.inf:
                held = ahead[tokens[i].node]
                held.base, held.value = _split(tokens[i].emit)
                held.token = frame
    return total, listed


def align(
    scores: Scores,
    lengths: Sequence[int],
    graphs: Sequence[Graph],
    transitions: Tensor,
    *,
    viterbi: bool,
    beam: float = math.inf,
) -> Alignment:
    gaussians, values = Gaussians.of(scores), on_host(scores.values)
    log_chances = transitions.detach().double().numpy()
    chances, firsts = np.exp(log_chances), np.cumsum([0, *lengths])

    def one(index: int) -> tuple[float, np.ndarray]:
        graph, frames = graphs[index], lengths[index]
        if not frames:
            return -math.inf, np.empty(0, _ENTRY)
        odds = np.exp(graph.weights[: 0 if viterbi else None], dtype=np.float64)
        starts, sums = np.empty(frames + 1, np.int64), np.empty(len(graph.states), _SUM)
        room, count = 128 * frames + 2 * len(sums), -1
        while count < 0:
            trellis = _Trellis(np.empty(room, _TOKEN), starts, sums, odds, log_chances, chances)
            scorer = Scorer.of(gaussians, values[firsts[index] : firsts[index + 1]])
            room, count = 4 * room, _forward(scorer, graph, trellis, float(beam), viterbi)
        entries = np.empty(frames if viterbi else count, _ENTRY)
        total, listed = (_trace_back if viterbi else _backward)(graph, trellis, entries)
        entries = entries[len(entries) - listed :].copy()
        entries["frame"] += firsts[index]
        return total, entries

    totals, parts = zip(*in_parallel(one, range(len(graphs))))

    def field(name: str, dtype: type) -> Tensor:
        return torch.from_numpy(np.concatenate([part[name] for part in parts], dtype=dtype))

    posteriors = Posteriors(field("frame", np.int64), field("state", np.int64), field("weight", np.float32))
    total = torch.tensor(totals, dtype=torch.float64)
    return Alignment(total, posteriors, field("node", np.int64), field("stay", np.float32))
