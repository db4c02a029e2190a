import pytest
import torch

from ssa.kernels.warping import warp


def paths(i, j):
    if i == j == 0:
        yield [(0, 0)]
    for a, b in ((i - 1, j), (i, j - 1), (i - 1, j - 1)):
        if min(a, b) >= 0:
            yield from ([*path, (i, j)] for path in paths(a, b))


def test_dtw_equals_brute_force_for_a_batch():
    first, second = torch.randn(12, 3), torch.randn(30, 3)
    pairs = [(range(5), range(4)), (range(5, 6), range(4, 9)), (range(6, 12), range(9, 10)), (range(2), range(10, 30))]
    found, expected = warp(first, second, pairs), []
    for (a, b), cost in zip(pairs, found.costs):
        distances = torch.cdist(first[a], second[b]).square().tolist()
        best = min(paths(len(a) - 1, len(b) - 1), key=lambda path: sum(distances[i][j] for i, j in path))
        assert cost.item() == pytest.approx(sum(distances[i][j] for i, j in best), rel=1e-4)
        expected += [(a[i], b[j]) for i, j in best]
    assert list(zip(found.first.tolist(), found.second.tolist())) == expected
