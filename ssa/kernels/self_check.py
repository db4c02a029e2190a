"""Trying a backend against `reference` on a small case."""

import numpy as np
import torch
from torch import Tensor

from ssa.kernels import reference
from ssa.kernels.types import Backend, Graph, Mixtures, Posteriors, Scores

_LENGTHS, _DIM, _NODES = (5, 3), 3, 150  # more nodes than one warp has threads


def _results(backend: Backend, device: torch.device) -> list[Tensor]:
    generator = torch.Generator().manual_seed(0)

    def noise(*shape: int) -> Tensor:
        return torch.randn(shape, generator=generator).to(device)

    def table(posteriors: Posteriors) -> Tensor:
        return noise(sum(_LENGTHS), 5).index_put(posteriors[:2], posteriors.weights, accumulate=True)

    offsets = torch.tensor([0, 1, 5], device=device)
    views = torch.zeros(5, dtype=torch.int64, device=device)
    features = noise(sum(_LENGTHS), _DIM)
    mixtures = Mixtures(offsets, noise(5, _DIM), noise(5, _DIM).exp(), noise(5), views)
    nodes, transitions = np.arange(_NODES), noise(2, 2).log_softmax(1)
    graph = Graph.from_arcs(nodes % 2, -np.sin(nodes), -np.cos(nodes), nodes, (nodes + 67) % _NODES, np.sin(2 * nodes))
    results = [backend.score(features, mixtures)]
    for viterbi in (True, False):
        found = backend.align(Scores(features, mixtures), _LENGTHS, [graph] * 2, transitions, viterbi=viterbi)
        results += [found.log_likelihood, table(found.posteriors)]
    shared = backend.share(features, mixtures, found.posteriors)
    return [*results, table(shared), *backend.accumulate(features, mixtures, found.posteriors)]


@torch.no_grad()
def verify(backend: Backend, device: torch.device) -> None:
    """Raise an `AssertionError` if the backend's results are not the reference's."""
    torch.testing.assert_close(_results(backend, device), _results(reference, device), rtol=1e-3, atol=2e-3)
