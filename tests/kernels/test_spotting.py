"""The kernels of finding and proofreading, against enumeration."""

import itertools
from collections import Counter

import numpy as np
import pytest
import torch
from toys import all_paths

from ssa.kernels.chains import best_paths
from ssa.kernels.drawing import drawn_paths
from ssa.kernels.lattice import Lattice
from ssa.kernels.spotting import Track, spot
from ssa.kernels.types import Graph

FREE = torch.zeros(9, 2)  # to stay and to leave
NEVER = -np.inf


def forward_graph():
    """Its first and its last node may be left out."""
    return Graph.from_arcs([0, 1, 2], [0, -1, NEVER], [NEVER, -0.7, 0], [0, 0, 1], [1, 2, 2], [0, -0.4, -0.1])


@pytest.mark.parametrize("seed", range(6))
def test_the_best_place_is_the_best_of_all_paths_over_all_spans_without_a_break(seed):
    chance, graph = np.random.default_rng(seed), forward_graph()
    costs = chance.integers(16, size=(3, 9), dtype=np.uint8)
    within, starting, ending = chance.random((3, 9), np.float32) * np.float32([[2], [-1], [-1]])
    table, spans = torch.from_numpy(within[:, None] - costs.T / 8), {}
    for first, end in (*itertools.combinations(range(5), 2), *itertools.combinations(range(4, 10), 2)):
        spans[first, end] = max(all_paths(graph, table[first:end], FREE).values()) + starting[first] + ending[end - 1]
    found = spot(graph, costs, 1 / 8, Track(within, starting, ending, np.array([0, 4])), 50)
    assert found.scores.max() == pytest.approx(max(spans.values()), abs=1e-5)
    assert found.scores.tolist() == pytest.approx([spans[span] for span in zip(found.firsts, found.ends)], abs=1e-5)


def test_each_occurrence_is_found_once_and_nothing_else_is_within_the_beam():
    said = np.array([3, 0, 0, 0, 1, 1, 2, 2, 3, 3, 0, 1, 1, 1, 2, 3])
    costs, level = np.uint8(80) * (np.arange(3)[:, None] != said), np.full(len(said), 0.1, np.float32)
    found = spot(forward_graph(), costs, 1 / 8, Track(level, 0 * level, 0 * level, np.array([0])), 5)
    assert (found.firsts.tolist(), found.ends.tolist()) == ([1, 10], [8, 15])


@pytest.mark.parametrize("early", [-0.5, NEVER])
def test_a_chain_scores_as_its_best_path(early):
    table = np.random.default_rng(0).normal(size=(5, 4)).astype(np.float32)
    chains, expected = [[[0, 1]], [[2, 3], [1, 0]], [[0, 0], [3, 1], [2, 2]]], []
    for states in map(np.ravel, chains):
        nodes, leaving = np.arange(len(states)), np.arange(0, len(states) - 2, 2)
        start, final = np.where(nodes == 0, 0, NEVER), np.append(np.full(len(nodes) - 2, NEVER), [early, 0])
        arcs = [*((node, node + 1, 0) for node in nodes[:-1]), *((node, node + 2, early) for node in leaving)]
        graph = Graph.from_arcs(states, start, final, *zip(*arcs))
        expected.append(max(all_paths(graph, table, FREE).values(), default=NEVER))
    found = best_paths(table, np.concatenate(chains), np.array([1, 2, 3]), early)
    assert found.tolist() == pytest.approx(expected, abs=1e-5)
    assert (expected[2] == NEVER) == (early == NEVER)


def test_paths_are_drawn_as_often_as_they_are_likely():
    """Token 3 both ends a path and leads on."""
    sources, targets = np.array([[0, 0, 1, 2, 2, 3], [1, 2, 3, 3, 4, 4]])
    acoustic, endings, zeros = np.log([1, 2, 3, 1, 2, 1]), np.log([1, 2]), np.zeros(6)
    tokens, words = np.arange(5), np.arange(6)
    lattice = Lattice(
        tokens, tokens, sources, targets, words, zeros, acoustic, zeros, tokens[3:], endings, zeros[:2], True
    )
    weights = {(0, 2): 3, (1, 3): 2, (1, 4): 8, (0, 2, 5): 6, (1, 3, 5): 4}
    drawn = Counter(map(tuple, drawn_paths(lattice, lattice.posteriors(1, 0, 1), 5000, np.random.default_rng(0))))
    assert {path: count / 5000 for path, count in drawn.items()} == pytest.approx(
        {path: weight / 23 for path, weight in weights.items()}, abs=0.02
    )
