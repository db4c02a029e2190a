"""Trying a backend against `reference` on small cases, of each shape that a run uses.

Triton compiles a kernel anew for each kind of density, width of features and size of graph, so a check of one says
nothing of the next. It would do the same for an integer that is 1 or a multiple of 16, so the integers that differ from
call to call, such as the number of frames, are marked `do_not_specialize`.
"""

import logging
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.kernels import reference, via_cpu
from ssa.kernels.types import Alignment, Backend, Graph, Mixtures, Moments, Posteriors, Scores

_LENGTHS, _OFFSETS = (3, 2), (0, 1, 3)
log = logging.getLogger(__name__)


class Shape(NamedTuple):
    dim: int
    is_full: bool
    views: int  # one, or two for any more
    nodes: int = 0  # of a block of the alignment kernel; 0 for the kernels of the densities

    @classmethod
    def of(cls, features: Tensor, mixtures: Mixtures) -> "Shape":
        dim = mixtures.means.shape[1]
        return cls(dim, mixtures.whiteners is not None, min(features.shape[1] // dim, 2))


def block_of_nodes(graphs: Sequence[Graph]) -> int:
    return min(512, max(128, 1 << (max(len(graph.states) for graph in graphs) - 1).bit_length()))


def _of_densities(backend: Backend, shape: Shape, noise: Callable[..., Tensor]) -> list[Tensor]:
    count, frames, dim = _OFFSETS[-1], sum(_LENGTHS), shape.dim
    features, variances = 0.3 * noise(frames, shape.views * dim), (0.1 * noise(count, dim)).exp()
    index = torch.arange(frames, device=features.device)
    whiteners = torch.diag_embed(variances.rsqrt()) + (0.02 * noise(count, dim, dim)).tril(-1)
    fields = index.new_tensor(_OFFSETS), 0.3 * noise(count, dim), variances, noise(count), index[:count] % shape.views
    mixtures = Mixtures(*fields, whiteners if shape.is_full else None)
    posteriors = Posteriors(index, index % 2, noise(frames).sigmoid())
    shared = backend.share(features, mixtures, posteriors)
    table = noise(frames, count).index_put(shared[:2], shared.weights, accumulate=True)
    return [backend.score(features, mixtures), table, *backend.accumulate(features, mixtures, posteriors)]


def _of_paths(backend: Backend, shape: Shape, noise: Callable[..., Tensor]) -> list[Tensor]:
    nodes, transitions, results = np.arange(shape.nodes - 7), noise(2, 2).log_softmax(1), []
    graph = Graph.from_arcs(
        nodes % 2, -np.sin(nodes), -np.cos(nodes), nodes, (nodes + 67) % len(nodes), np.sin(2 * nodes)
    )
    for viterbi in (True, False):
        found = backend.align(
            Scores(table := noise(sum(_LENGTHS), 2)), _LENGTHS, [graph] * 2, transitions, viterbi=viterbi
        )
        results += [
            found.log_likelihood,
            table.index_put(found.posteriors[:2], found.posteriors.weights, accumulate=True),
        ]
    return results


@torch.no_grad()
def verify(backend: Backend, shape: Shape, device: torch.device) -> None:
    """Raise an `AssertionError` if the backend's results are not the reference's."""

    def results(of: Backend) -> list[Tensor]:
        generator = torch.Generator().manual_seed(0)
        check = _of_paths if shape.nodes else _of_densities
        return check(of, shape, lambda *size: torch.randn(size, generator=generator).to(device))

    torch.testing.assert_close(results(backend), results(reference), rtol=1e-3, atol=2e-3)


def giving_way(error: Exception) -> Backend:
    """A missing Triton, a failed compilation and a wrong result have the same cure."""
    reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
    log.warning("The cuda backend does not work (%s). The CPU aligns and accumulates instead.", reason)
    return via_cpu


class Checked:
    """A backend that is verified on each shape before it first gets one. After a failure it is not used again."""

    def __init__(self, backend: Backend, device: torch.device) -> None:
        self._backend, self._device, self._passed = backend, device, set[Shape]()

    def _for(self, *shapes: Shape) -> Backend:
        for shape in {*shapes} - self._passed if self._backend is not via_cpu else ():
            try:
                verify(self._backend, shape, self._device)
            except Exception as error:
                self._backend = giving_way(error)
                break
            self._passed.add(shape)
        return self._backend

    def score(self, features: Tensor, mixtures: Mixtures) -> Tensor:
        return self._for(Shape.of(features, mixtures)).score(features, mixtures)

    def share(self, features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Posteriors:
        return self._for(Shape.of(features, mixtures)).share(features, mixtures, posteriors)

    def accumulate(self, features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Moments:
        return self._for(Shape.of(features, mixtures)).accumulate(features, mixtures, posteriors)

    def align(
        self,
        scores: Scores,
        lengths: Sequence[int],
        graphs: Sequence[Graph],
        transitions: Tensor,
        *,
        viterbi: bool,
        beam: float = math.inf,
    ) -> Alignment:
        densities = [Shape.of(scores.values, scores.mixtures)] if scores.mixtures else []
        backend = self._for(Shape(0, False, 1, block_of_nodes(graphs)), *densities)
        return backend.align(scores, lengths, graphs, transitions, viterbi=viterbi, beam=beam)
