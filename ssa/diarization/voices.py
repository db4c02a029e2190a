"""An HMM with one state for each voice, over blocks of speech.

A voice is a mean of points. Around it the blocks scatter with what is being said, alike for all voices.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ssa.diarization.blocks import CEPSTRA, EMBEDDING, Blocks
from ssa.transcript.cutting import run_boundaries
from ssa.transcript.timeline import Span

UNKNOWN = -1  # in the place of a voice's number
_SHRINKAGE, _CEPSTRAL_SHRINKAGE = 1.0, 0.3  # of the mean variance, added to each
_SCALE, _CEPSTRAL_SCALE = 1.13, 0.5  # of the whitened points
_PRIOR_BLOCKS = 200.0  # the weight of the belief that the whitened blocks scatter alike in all directions
_WORD = 4  # blocks, over which what is said still pulls the same way
_CHANGE, _CHANGE_AT_PAUSE, _PAUSE = 8.0, 4.0, 0.25  # the costs of a change of voice, as log-likelihoods; seconds
_MOST_EVIDENCE = 3.0  # of one block, so that a cough or a laugh cannot force a change
_ROUNDS = 2


def _whitened(points: np.ndarray, weights: np.ndarray, lag: int, shrinkage: float) -> np.ndarray:
    points = points - np.average(points, 0, weights.astype(points.dtype))
    steps = (points[lag:] - points[:-lag]) / np.sqrt(1 / weights[lag:] + 1 / weights[:-lag], dtype=np.float32)[:, None]
    variances, axes = np.linalg.eigh(steps.T @ steps / len(steps))
    return points @ (axes / np.sqrt(variances.clip(0) + shrinkage * variances.mean() + 1e-9))


def whitened(blocks: Blocks) -> Blocks:
    """So that blocks a moment apart, which are mostly of one voice, differ about equally in all directions."""
    if len(blocks.weights) < 2 * _WORD:
        return blocks._replace(points=0 * blocks.points)
    embeddings, cepstra = blocks.points[:, EMBEDDING], blocks.points[:, CEPSTRA]
    parts = (
        _SCALE * _whitened(embeddings, blocks.weights, 3, _SHRINKAGE),
        _CEPSTRAL_SCALE * _whitened(cepstra / (cepstra.std(0) + 1e-6), blocks.weights, 2, _CEPSTRAL_SHRINKAGE),
    )
    return blocks._replace(points=np.hstack(parts))


class Discriminant(NamedTuple):
    """A linear one, of the blocks that have a voice."""

    means: np.ndarray  # (voices, dim)
    weights: np.ndarray  # (voices,)
    precision: np.ndarray  # (dim, dim), of the scatter within a voice
    noise: float  # the squared distance of a block from its voice's mean, on average

    @classmethod
    def of(cls, blocks: Blocks, voices: np.ndarray, count: int = 0) -> "Discriminant":
        known = blocks.only(voices != UNKNOWN) if UNKNOWN in voices else blocks
        own, masses = voices[voices != UNKNOWN], known.weights.astype(np.float32)[:, None]
        weights, total = np.bincount(own, known.weights, count), known.weights.sum()
        sums = (masses * (own[:, None] == np.arange(len(weights)))).T @ known.points
        means = sums / np.maximum(weights, 1e-9, dtype=np.float32)[:, None]
        residuals = scipy.ndimage.uniform_filter1d(masses * (known.points - means[own]), _WORD, 0)
        scatter = _WORD * (residuals.T @ residuals)
        precision = np.linalg.inv((scatter + _PRIOR_BLOCKS * np.eye(len(scatter))) / (total + _PRIOR_BLOCKS))
        return cls(means, weights, precision, float((precision * scatter).sum() / total))

    def scores(self, blocks: Blocks) -> np.ndarray:
        """Log-likelihoods (blocks, voices), against that of the best voice."""
        directions, is_heard = self.means @ self.precision, self.weights > 0
        # The mean of little speech lies further from every block than the true one does.
        offsets = (directions * self.means).sum(1) - self.noise / np.maximum(self.weights, 1)
        scores = blocks.points @ directions.T.astype(np.float32) - offsets / 2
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


def _change_costs(blocks: Blocks, fixed: np.ndarray) -> np.ndarray:
    is_joint = (blocks.starts - np.roll(blocks.ends, 1) > _PAUSE) | (fixed != np.roll(fixed, 1))
    return np.where(is_joint, _CHANGE_AT_PAUSE, _CHANGE)


def log_likelihood(blocks: Blocks, voices: np.ndarray, fixed: np.ndarray) -> float:
    """But for a constant, so it compares ways to share the same blocks among as many voices."""
    tightness = np.linalg.slogdet(Discriminant.of(blocks, voices).precision)[1] * blocks.weights.sum() / 2
    return float(tightness - _change_costs(blocks, fixed)[1:] @ (np.diff(voices) != 0))


def resegmented(blocks: Blocks, voices: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """A voice for every block. The voices are learned from `voices` at first, and then from the path itself.

    Args:
        blocks: Whitened.
        fixed: A mask of the blocks whose voice is certain.
    """
    count, costs = voices.max() + 1, _change_costs(blocks, fixed)
    for _ in range(_ROUNDS):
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
