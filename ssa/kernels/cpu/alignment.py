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
from ssa.kernels.cpu.scoring import Gaussians, Scorer, on_host, pull, seek
from ssa.kernels.types import Alignment, Graph, GraphPack, Posteriors, Scores
from ssa.threads import even_ranges, in_parallel

_TOKEN = np.dtype([("node", "i4"), ("previous", "i4"), ("alpha", "f8"), ("emit", "f8")])
_ENTRY = np.dtype([("frame", "i4"), ("node", "i4"), ("state", "i4"), ("weight", "f4"), ("stay", "f4")])
_SUM = np.dtype([("base", "f8"), ("value", "f8"), ("token", "i8")])
_NEGLIGIBLE = 1e-6  # a node's posterior
_TIER = 200.0
_MOST_TOKENS = 1 << 27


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
        trellis.tokens[np.uintp(count)].node = node
        trellis.tokens[np.uintp(count)].previous = source
        return count + 1
    if not viterbi:
        held.base, held.value = _add(held.base, held.value, base, value)
    elif base > held.base:
        held.base, trellis.tokens[np.uintp(held.token)].previous = base, source
    return count


@kernel
def _forward(scorer: Scorer, begin: int, graph: Graph, trellis: _Trellis, beam: float, viterbi: bool) -> int:
    """Fill the trellis; return the number of tokens, or -1 if they do not fit."""
    tokens, starts, count = trellis.tokens, trellis.starts, 0
    for node in range(len(graph.states)):
        trellis.sums[node].token = -1
        if graph.start[node] > -np.inf:
            count = _arrive(trellis, node, -1, np.float64(graph.start[node]), 1.0, 0, count, viterbi)
    starts[0] = 0
    for frame in range(len(starts) - 1):
        first, best = starts[frame], -np.inf
        seek(scorer, begin + frame)
        for i in range(first, count):
            token = tokens[np.uintp(i)]
            held = trellis.sums[np.uintp(token.node)]
            token.emit = pull(scorer, graph.states[np.uintp(token.node)], begin + frame)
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
            node, alpha = int(tokens[np.uintp(i)].node), tokens[np.uintp(i)].alpha
            state = np.uintp(graph.states[node])
            arcs = range(graph.offsets[node], graph.offsets[node + 1])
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
    entry["frame"] = frame
    entry["node"] = node
    entry["state"] = graph.states[node]
    entry["weight"], entry["stay"] = weight, stay


@kernel
def _trace_back(graph: Graph, trellis: _Trellis, entries: np.ndarray) -> tuple[float, int]:
    """Write the best path; return its score and the number of entries."""
    total, best, tokens = -np.inf, -1, trellis.tokens
    for i in range(trellis.starts[-2], trellis.starts[-1]):
        if tokens[i].alpha + _ending(graph, trellis, tokens[i].node) > total:
            total, best = tokens[i].alpha + _ending(graph, trellis, tokens[i].node), i
    if best < 0:
        return total, 0
    following = -1
    for frame in range(len(trellis.starts) - 2, -1, -1):
        node = tokens[best].node
        _enter(entries[frame], graph, frame, node, 1.0, 1.0 if node == following else 0.0)
        following, best = node, tokens[best].previous
    return total, len(trellis.starts) - 1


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
                weight = math.exp(token.alpha + beta - total)
                _enter(entries[listed], graph, frame, node, weight, weight * stay)
                listed += 1
            token.emit += beta
        for i in range(starts[frame], starts[frame + 1]):
            if tokens[i].emit > -np.inf:
                held = ahead[tokens[i].node]
                held.base, held.value = _split(tokens[i].emit)
                held.token = frame
    return total, listed


@kernel
def _align_each(
    scorer: Scorer,
    pack: GraphPack,
    firsts: np.ndarray,
    room: _Trellis,
    beam: float,
    viterbi: bool,
    totals: np.ndarray,
    entries: np.ndarray,
) -> tuple[int, int]:
    """Align utterances in turn, until one does not fit; return how many were, and the number of entries."""
    whole, listed = pack.graphs, 0
    for index in range(len(totals)):
        node = pack.places[index, 0]
        nodes = pack.places[index, 1]
        offset = pack.places[index, 2]
        arc = pack.places[index, 3]
        graph_nodes, frames = slice(node, node + nodes), firsts[index + 1] - firsts[index]
        graph = Graph(
            whole.states[graph_nodes],
            whole.start[graph_nodes],
            whole.final[graph_nodes],
            whole.offsets[offset:],
            whole.targets[arc:],
            whole.weights[arc:],
        )
        trellis = _Trellis(
            room.tokens, room.starts[: frames + 1], room.sums, room.odds[arc:], room.transitions, room.chances
        )
        if not frames:
            continue
        tokens = _forward(scorer, firsts[index], graph, trellis, beam, viterbi)
        if tokens < 0 or listed + (frames if viterbi else tokens) > len(entries):
            return index, listed
        if viterbi:
            totals[index], count = _trace_back(graph, trellis, entries[listed:])
        else:
            totals[index], count = _backward(graph, trellis, entries[listed:])
        for i in range(listed, listed + count):
            entries[i].frame += firsts[index]
        listed += count
    return len(totals), listed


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

    totals = np.full(len(graphs), -np.inf)

    def work(span: range) -> list[np.ndarray]:
        pack = GraphPack.of(graphs[span.start : span.stop])
        longest = max(lengths[span.start : span.stop])
        odds = np.exp(pack.graphs.weights[: 0 if viterbi else None], dtype=np.float64)
        starts = np.empty(longest + 1, np.int64)
        sums = np.empty(pack.places[:, 1].max(), _SUM)
        size, at, parts = 128 * longest + 2 * len(sums), span.start, []
        while at < span.stop:
            room = _Trellis(np.empty(size, _TOKEN), starts, sums, odds, log_chances, chances)
            rest = pack._replace(places=pack.places[at - span.start :])
            entries = np.empty(size, _ENTRY)
            scorer, results = Scorer.of(gaussians, values), totals[at : span.stop]
            done, listed = _align_each(scorer, rest, firsts[at:], room, float(beam), viterbi, results, entries)
            parts.append(entries[:listed])
            hopeless = not done and size > _MOST_TOKENS  # it is left unaligned rather than exhaust the memory
            size, at = size if done or hopeless else 2 * size, at + done + hopeless
        return parts

    parts = [part for some in in_parallel(work, even_ranges(lengths)) for part in some]

    def field(name: str, dtype: type) -> Tensor:
        return torch.from_numpy(np.concatenate([part[name] for part in parts], dtype=dtype))

    posteriors = Posteriors(field("frame", np.int64), field("state", np.int64), field("weight", np.float32))
    return Alignment(torch.from_numpy(totals), posteriors, field("node", np.int64), field("stay", np.float32))
