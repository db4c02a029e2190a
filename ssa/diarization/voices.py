"""An HMM with one state for each voice, over blocks of speech.

A voice is a mean of fine cepstra. Around it the blocks scatter with what is being said, alike for all voices.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ssa.diarization.sound import Blocks
from ssa.transcript.cutting import run_boundaries
from ssa.transcript.timeline import Span

UNKNOWN = -1  # in the place of a voice's number
_SHRINKAGE = 0.3  # of the mean variance, added to each
_PRIOR_BLOCKS = 200.0  # the weight of the belief that the whitened blocks scatter alike in all directions
_WORD = 4  # blocks, over which what is said still pulls the same way
_CHANGE, _CHANGE_AT_PAUSE, _PAUSE = 8.0, 4.0, 0.25  # the costs of a change of voice, as log-likelihoods; seconds
_MOST_EVIDENCE = 3.0  # of one block, so that a cough or a laugh cannot force a change
_ROUNDS = 3


def whitened(blocks: Blocks) -> Blocks:
    """So that blocks a moment apart, which are mostly of one voice, differ about equally in all directions."""
    points, weights = blocks.points.astype(float), blocks.weights
    if len(points) < 2 * _WORD:
        return blocks._replace(points=0 * points)
    points = (points - np.average(points, 0, weights)) / (points.std(0) + 1e-6)
    steps = (points[2:] - points[:-2]) / np.sqrt(1 / weights[2:] + 1 / weights[:-2])[:, None]
    variances, axes = np.linalg.eigh(steps.T @ steps / len(steps))
    return blocks._replace(points=points @ (axes / np.sqrt(variances + _SHRINKAGE * variances.mean() + 1e-9)))


class Discriminant(NamedTuple):
    """A linear one, of the blocks that have a voice."""

    means: np.ndarray  # (voices, dim)
    weights: np.ndarray  # (voices,)
    precision: np.ndarray  # (dim, dim), of the scatter within a voice
    noise: float  # the squared distance of a block from its voice's mean, on average

    @classmethod
    def of(cls, blocks: Blocks, voices: np.ndarray, count: int = 0) -> "Discriminant":
        known, own = blocks.only(voices != UNKNOWN), voices[voices != UNKNOWN]
        weights, total = np.bincount(own, known.weights, count), known.weights.sum()
        sums = np.stack([np.bincount(own, known.weights * column, count) for column in known.points.T], 1)
        means = sums / np.maximum(weights, 1e-9)[:, None]
        residuals = scipy.ndimage.uniform_filter1d(known.weights[:, None] * (known.points - means[own]), _WORD, 0)
        scatter = _WORD * residuals.T @ residuals
        precision = np.linalg.inv((scatter + _PRIOR_BLOCKS * np.eye(len(scatter))) / (total + _PRIOR_BLOCKS))
        return cls(means, weights, precision, float((precision * scatter).sum() / total))

    def scores(self, blocks: Blocks) -> np.ndarray:
        """Log-likelihoods (blocks, voices), against that of the best voice."""
        directions, is_heard = self.means @ self.precision, self.weights > 0
        # The mean of little speech lies further from every block than the true one does.
        offsets = (directions * self.means).sum(1) - self.noise / np.maximum(self.weights, 1)
        scores = blocks.points @ directions.T - offsets / 2
        scores = blocks.weights[:, None] * (scores - scores[:, is_heard].max(1, keepdims=True))
        return np.where(is_heard, np.maximum(scores, -_MOST_EVIDENCE), -np.inf)


def best_path(scores: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Viterbi's, where a change of state before step t costs `costs[t]`."""
    best, leaders, changed = np.zeros(scores.shape[1]), np.zeros(len(scores), int), np.zeros(scores.shape, bool)
    for step, (row, cost) in enumerate(zip(scores, costs.tolist())):
        leaders[step] = leader = best.argmax()
        changed[step] = best < (entry := best[leader] - cost)
        best = np.maximum(best, entry) + row
    path, state = np.zeros(len(scores), int), best.argmax()
    for step in reversed(range(len(scores))):
        path[step] = state
        state = leaders[step] if changed[step, state] else state
    return path


def resegmented(
    blocks: Blocks, voices: np.ndarray, fixed: np.ndarray | None = None, rounds: int = _ROUNDS
) -> np.ndarray:
    """A voice for every block. The voices are learned from `voices` at first, and then from the path itself.

    Args:
        blocks: Whitened.
        fixed: A mask of the blocks whose voice is certain.
    """
    fixed, count = np.zeros(len(voices), bool) if fixed is None else fixed, voices.max() + 1
    is_joint = (blocks.starts - np.roll(blocks.ends, 1) > _PAUSE) | (fixed != np.roll(fixed, 1))
    costs = np.where(is_joint, _CHANGE_AT_PAUSE, _CHANGE)
    for _ in range(rounds):
        scores = Discriminant.of(blocks, voices, count).scores(blocks)
        scores[fixed] = np.where(voices[fixed, None] == np.arange(count), 0, -np.inf)
        if np.array_equal(voices, voices := best_path(scores, costs)):
            break
    return voices


def turns_in(span: Span, blocks: Blocks, voices: np.ndarray) -> Iterator[tuple[Span, int]]:
    """The span, cut halfway between the blocks at which the voice changes."""
    first, end = np.searchsorted(blocks.middles, span)
    if first == end:
        yield span, int(voices[np.abs(blocks.middles - span[0]).argmin()])
        return
    places = first + run_boundaries(voices[first:end])[:-1]
    edges = [span[0], *((blocks.ends[places[1:] - 1] + blocks.starts[places[1:]]) / 2).round(3).tolist(), span[1]]
    yield from zip(zip(edges, edges[1:]), voices[places].tolist())
