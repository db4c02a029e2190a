"""How many voices a recording has, and which of several recordings' voices are the same."""

from collections.abc import Sequence

import numpy as np
import scipy

from ssa.diarization.sound import Blocks
from ssa.diarization.voices import UNKNOWN, Discriminant, resegmented, whitened

_WINDOW, _DIMENSIONS, _MOST_WINDOWS = 7, 12, 1000  # of the first clustering; a window is in blocks
_MOST_VOICES, _LEAST_BLOCKS = 12, 25  # that it starts with; for each of those
_CORRELATED = 2.0  # how much more the mean of neighbouring blocks varies than that of as many independent ones
# Squared distances between voices, in units of the scatter within one.
_APART, _SAME = 5.6, 4.0  # in one recording, beyond which two are kept apart; in two, below which they are joined
_TRUSTED = 20.0  # blocks at which a distance counts for half, since a laugh or a shout is far from any voice


def _numbered(voices: np.ndarray) -> np.ndarray:
    """From 0, in the order in which they first speak."""
    _, firsts, numbers = np.unique(voices, return_index=True, return_inverse=True)
    return firsts.argsort().argsort()[numbers]


def _first_voices(blocks: Blocks, count: int) -> np.ndarray:
    """By Ward's clustering of some windows. The other blocks are left to the HMM."""
    sums, weights = (
        scipy.ndimage.uniform_filter1d(values, _WINDOW, 0)
        for values in (blocks.weights[:, None] * blocks.points, blocks.weights[:, None])
    )
    windows = (sums / weights)[:: (step := max(2, len(sums) // _MOST_WINDOWS))]
    tree = scipy.cluster.hierarchy.ward(windows @ np.linalg.eigh(windows.T @ windows)[1][:, -_DIMENSIONS:])
    voices = np.full(len(sums), UNKNOWN)
    voices[::step] = scipy.cluster.hierarchy.fcluster(tree, count, "maxclust") - 1
    return voices


def _distances(blocks: Blocks, voices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Between each two voices, less what chance would give; and the weight of the evidence for each distance."""
    fitted = Discriminant.of(blocks, voices)
    means = fitted.means @ np.linalg.cholesky(fitted.precision)
    evidence = 1 / (1 / fitted.weights[:, None] + 1 / fitted.weights)
    distances = scipy.spatial.distance.cdist(means, means, "sqeuclidean") - _CORRELATED * fitted.noise / evidence
    np.fill_diagonal(distances, np.inf)
    return distances, evidence


def find_voices(blocks: Blocks, count: int | None = None) -> np.ndarray:
    """A voice for each block. It starts with too many, and joins the two most alike until all are far apart.

    Args:
        count: How many there are, if that is known. There may be too little speech to find them all.
    """
    if count == 1 or len(blocks.weights) < 2 * _WINDOW:
        return np.zeros(len(blocks.weights), int)
    blocks = whitened(blocks)
    most = max(2, min(_MOST_VOICES, int(blocks.weights.sum() / _LEAST_BLOCKS)), 2 * (count or 0))
    voices = _numbered(resegmented(blocks, _first_voices(blocks, most), rounds=2))
    while voices.max() >= (count or 1):
        distances, evidence = _distances(blocks, voices)
        if not count and (distances * evidence / (evidence + _TRUSTED)).min() > _APART:
            break
        one, other = np.unravel_index((distances * evidence).argmin(), distances.shape)
        joined = _numbered(np.where(voices == one, other, voices))
        voices = _numbered(resegmented(blocks, joined, rounds=2))
        voices = joined if voices.max() + 1 < (count or 1) else voices
    return voices


def same_voices(samples: Sequence[Blocks], recordings: Sequence[str]) -> list[int]:
    """A number for each sample of a voice. Those of different recordings that sound alike share one."""
    if len(set(recordings)) < 2:
        return list(range(len(samples)))
    voices = np.repeat(np.arange(len(samples)), [len(sample.weights) for sample in samples])
    distances = _distances(whitened(Blocks(*map(np.concatenate, zip(*samples)))), voices)[0].clip(0, 2 * _SAME)
    distances[np.equal.outer(*[np.unique(recordings, return_inverse=True)[1]] * 2)] = 2 * _SAME
    tree = scipy.cluster.hierarchy.complete(distances[np.triu_indices(len(samples), 1)])
    return list(_numbered(scipy.cluster.hierarchy.fcluster(tree, _SAME, "distance")).tolist())
