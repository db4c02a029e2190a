"""From a graph of phones to one of HMM states in their contexts, and from those to tied states."""

from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import inline, kernel

OUTSIDE = -1  # in place of a slot: arcs from it begin a path, and arcs to it end one


class PhoneGraph(NamedTuple):
    """A *slot* is one phone at one place."""

    sizes: np.ndarray  # (slots,) the states of each one's HMM
    shapes: np.ndarray  # (slots, 2) the first of its `moves`, and the one after the last
    early: np.ndarray  # (slots,) the log weight of leaving before the last state, or -inf
    moves: np.ndarray  # (moves, 3) within an HMM: from, to, and a log weight
    ends: np.ndarray  # (arcs, 2) the source and the target
    heard: np.ndarray  # (arcs, 2) the phone that each of those has as its neighbour
    weights: np.ndarray  # (arcs,)


class StateGraph(NamedTuple):
    nodes: np.ndarray  # (nodes, 4) int32: the slot, the state of its HMM, and the phones to the left and to the right
    start: np.ndarray
    final: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


class _Neighbours(NamedTuple):
    phones: np.ndarray  # (slots + 1, 2, most) those to the right of each slot, then those to the left
    counts: np.ndarray  # (slots + 1, 2)
    places: np.ndarray  # (arcs, 2) of each arc's `heard` among those


@inline
def _exits(graph: PhoneGraph, slot: int) -> int:
    """How many of a slot's states, from the last, may be left for the next slot."""
    return graph.sizes[slot] if graph.early[slot] > -np.inf else 1


@kernel
def _find_neighbours(graph: PhoneGraph, found: _Neighbours) -> tuple[int, int]:
    """Return how many nodes and arcs the graph of states will have."""
    for arc in range(len(graph.ends)):
        for side in range(2):
            slot, phone, place = graph.ends[arc, side], graph.heard[arc, side], 0
            while place < found.counts[slot, side] and found.phones[slot, side, place] != phone:
                place += 1
            found.phones[slot, side, place], found.places[arc, side] = phone, place
            found.counts[slot, side] = max(found.counts[slot, side], place + 1)
    nodes = arcs = 0
    for slot in range(len(graph.sizes)):
        copies = found.counts[slot, 0] * found.counts[slot, 1]
        nodes += copies * graph.sizes[slot]
        arcs += copies * (graph.shapes[slot, 1] - graph.shapes[slot, 0])
    for arc in range(len(graph.ends)):
        source, target = graph.ends[arc, 0], graph.ends[arc, 1]
        if source != OUTSIDE and target != OUTSIDE:
            arcs += found.counts[source, 1] * found.counts[target, 0] * _exits(graph, source)
    return nodes, arcs


@kernel
def _copy_phones(graph: PhoneGraph, found: _Neighbours, firsts: np.ndarray, out: StateGraph) -> None:
    """`firsts` gets the first node of each slot."""
    node = count = 0
    for slot in range(len(graph.sizes)):
        firsts[slot] = node
        for left in found.phones[slot, 1, : found.counts[slot, 1]]:
            for right in found.phones[slot, 0, : found.counts[slot, 0]]:
                for move in graph.moves[graph.shapes[slot, 0] : graph.shapes[slot, 1]]:
                    out.sources[count], out.targets[count], out.weights[count] = node + move[0], node + move[1], move[2]
                    count += 1
                for state in range(graph.sizes[slot]):
                    row, node = out.nodes[node], node + 1
                    row[0], row[1], row[2], row[3] = slot, state, left, right
    for arc in range(len(graph.ends)):
        source, target, weight = graph.ends[arc, 0], graph.ends[arc, 1], graph.weights[arc]
        for before in range(found.counts[source, 1]):
            copy = before * found.counts[source, 0] + found.places[arc, 0]
            last = firsts[source] + (copy + 1) * graph.sizes[source] - 1
            for after in range(found.counts[target, 0]):
                first = firsts[target] + (found.places[arc, 1] * found.counts[target, 0] + after) * graph.sizes[target]
                if source == OUTSIDE:
                    out.start[first] = weight
                    continue
                for back in range(_exits(graph, source)):
                    leaving = weight + graph.early[source] if back else weight
                    if target == OUTSIDE:
                        out.final[last - back] = leaving
                    else:
                        out.sources[count], out.targets[count], out.weights[count] = last - back, first, leaving
                        count += 1


def in_context(graph: PhoneGraph) -> StateGraph:
    """With a copy of each slot's HMM for each pair of its neighbours. Nodes are numbered in the order of the slots."""
    slots = len(graph.sizes)
    phones = np.empty((slots + 1, 2, graph.heard.max() + 1), np.int32)
    found = _Neighbours(phones, np.zeros((slots + 1, 2), np.int64), np.empty_like(graph.ends))
    nodes, arcs = _find_neighbours(graph, found)
    start, final = np.full((2, nodes), -np.inf, np.float32)
    sources, targets = np.empty((2, arcs), np.int32)
    out = StateGraph(np.empty((nodes, 4), np.int32), start, final, sources, targets, np.empty(arcs, np.float32))
    _copy_phones(graph, found, np.empty(slots, np.int64), out)
    return out


@kernel
def descend(
    asks: np.ndarray, answers: np.ndarray, children: np.ndarray, contexts: np.ndarray, nodes: np.ndarray
) -> None:
    """Move each of `nodes` down its decision tree, to the leaf for its row of `contexts`."""
    for i in range(len(nodes)):
        node = nodes[i]
        while asks[node] >= 0:
            node = children[node, int(answers[node, contexts[i, asks[node]]])]
        nodes[i] = node
