"""The plain values that go into the inner loops and come out of them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor


class Graph(NamedTuple):
    """What may have been said. Every node emits frames from one tied state and has a self-loop.

    A path scores `start` at its first node, `weights` on its arcs and `final` at its last node.
    On top of those, each frame scores its emission and then either *stay* or *leave* of its tied
    state, so one graph serves while the model's transitions are re-estimated.
    """

    states: np.ndarray  # (nodes,) int32
    start: np.ndarray  # (nodes,) float32 log weights, -inf where no path starts
    final: np.ndarray  # (nodes,) float32 log weights, -inf where no path ends
    offsets: np.ndarray  # (nodes + 1,) int32: the arcs out of node n are offsets[n]:offsets[n + 1]
    targets: np.ndarray  # (arcs,) int32
    weights: np.ndarray  # (arcs,) float32 log weights

    @classmethod
    def from_arcs(
        cls,
        states: np.ndarray,
        start: np.ndarray,
        final: np.ndarray,
        sources: np.ndarray,
        targets: np.ndarray,
        weights: np.ndarray,
    ) -> "Graph":
        """Build a graph from arcs in any order."""
        order = np.argsort(sources, kind="stable")
        return cls(
            np.asarray(states, np.int32),
            np.asarray(start, np.float32),
            np.asarray(final, np.float32),
            np.searchsorted(np.asarray(sources)[order], np.arange(len(states) + 1)).astype(np.int32),
            np.asarray(targets, np.int32)[order],
            np.asarray(weights, np.float32)[order],
        )

    @property
    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.states), dtype=np.int32), np.diff(self.offsets))


class Graphs(list[Graph]):
    """Those of a batch that will be aligned again, so that a backend may keep here what it makes of them."""

    laid_out: Any = None


class Mixtures(NamedTuple):
    """Gaussians, grouped by tied state.

    Features are (frames, views * dim), and Gaussian g reads the `views[g]`-th block of columns.
    There is one view unless CMLLR has given classes of Gaussians their own transform.
    """

    offsets: Tensor  # (states + 1,) int64: state s owns Gaussians offsets[s]:offsets[s + 1]
    means: Tensor  # (gaussians, dim)
    variances: Tensor  # (gaussians, dim)
    log_weights: Tensor  # (gaussians,) with any Jacobian
    views: Tensor  # (gaussians,) int64
    # For full covariances: lower triangles W, (gaussians, dim, dim), with W^T W the precision.
    # `variances` then holds 1 / diag(W)^2, whose product is still the determinant.
    whiteners: Tensor | None = None

    @property
    def owners(self) -> Tensor:
        """The tied state of each Gaussian."""
        return torch.repeat_interleave(self.offsets.diff(), output_size=len(self.means))

    @property
    def peaks(self) -> Tensor:
        """The weighted log density of each Gaussian at its mean."""
        return self.log_weights - 0.5 * (2 * math.pi * self.variances).log().sum(1)


class Scores(NamedTuple):
    """Log densities of frames under tied states: a finished table, or the means to compute one.

    Given `mixtures`, a backend computes only the entries that its search asks for.
    """

    values: Tensor  # utterances end to end: features if there are mixtures, else (frames, states)
    mixtures: Mixtures | None = None


class Posteriors(NamedTuple):
    """A sparse (frames, units) matrix. The units are tied states or Gaussians."""

    frames: Tensor  # (entries,) int64
    units: Tensor  # (entries,) int64
    weights: Tensor  # (entries,)

    def where(self, keep: Tensor) -> "Posteriors":
        return Posteriors(self.frames[keep], self.units[keep], self.weights[keep])

    def times(self, frame_weights: Tensor) -> "Posteriors":
        """Weight each frame; entries that fall to zero are dropped."""
        scaled = self._replace(weights=self.weights * frame_weights[self.frames])
        return scaled.where(scaled.weights != 0)


class Alignment(NamedTuple):
    """Where a batch of utterances was in its graphs. Viterbi gives one entry a frame, in order."""

    log_likelihood: Tensor  # (utterances,) float64; -inf, and no entries, where no path ends
    posteriors: Posteriors  # over tied states
    nodes: Tensor  # (entries,) int64: each entry's node in its utterance's graph
    stays: Tensor  # (entries,) the part of each weight that takes the self-loop next


class Visits(NamedTuple):
    """One utterance's part of an `Alignment`, on the host."""

    total: float
    frames: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray
    stays: np.ndarray


class Moments(NamedTuple):
    """Posterior-weighted sums for each Gaussian, in float64."""

    occupancy: Tensor  # (gaussians,)
    first: Tensor  # (gaussians, dim)
    second: Tensor  # (gaussians, dim), or (gaussians, dim, dim) for full covariances


class Backend(Protocol):
    """The inner loops. `reference` defines their results; the others are faster."""

    def score(self, features: Tensor, mixtures: Mixtures) -> Tensor:
        """The whole (frames, states) table of log densities."""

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
        """Forward-backward, or the best path alone.

        Args:
            transitions: Log probabilities to stay and to leave, (states, 2).
            beam: A backend may drop paths that are this far, in log-likelihood, behind the best.
        """

    def share(self, features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Posteriors:
        """Share each state's posterior among its Gaussians."""

    def accumulate(self, features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Moments:
        """Share each state's posterior among its Gaussians, and sum their moments."""
