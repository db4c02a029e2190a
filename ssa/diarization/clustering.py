"""How many voices a recording has. It starts with too many, and joins the two most alike until all are far apart."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ssa.diarization.blocks import EMBEDDING, Blocks
from ssa.diarization.voiceprints import unlikeness
from ssa.diarization.voices import UNKNOWN, Discriminant, log_likelihood, resegmented, whitened

_WINDOWS = (7, 4, 9, 5, 12)  # in blocks. The first clustering of each gives one start, and the likeliest end is taken
_WORK = 8000  # blocks times starts; a long recording needs only one start
_DIMENSIONS, _MOST_WINDOWS = 12, 1000  # of the first clustering
_MOST_VOICES, _LEAST_BLOCKS = 12, 25  # that it starts with; for each of those
_CORRELATED = 2.0  # how much more the mean of neighbouring blocks varies than that of as many independent ones
# Squared distances beyond which voices are apart, in units of the scatter within one. Two voices are the most usual,
# so more must be clearer, and so must a newcomer among the people whom somebody has marked.
_TWO_APART, _MORE_APART, _NEW_APART = 2.1, 2.7, 3.0
_ALIKE = 0.2  # the `unlikeness` of voiceprints below which they are one all the same, as after a move to another room
_TRUSTED = 12.0  # blocks at which a distance counts for half, since a laugh or a shout is far from any voice


class _Pairs(NamedTuple):
    """Each is (voices, voices)."""

    distances: np.ndarray  # less what chance would give; infinite for two that may not be joined
    evidence: np.ndarray  # in blocks

    @property
    def least(self) -> float:
        return float((self.distances * self.evidence / (self.evidence + _TRUSTED)).min())

    @property
    def nearest(self) -> list[int]:
        """By Ward's criterion. The lower number comes first."""
        return sorted(divmod(int((self.distances * self.evidence).argmin()), len(self.distances)))


@dataclass(frozen=True)
class _Search:
    blocks: Blocks  # whitened
    embeddings: np.ndarray  # as they were, times their blocks' weights
    known: np.ndarray

    @property
    def _named(self) -> int:
        return int(self.known.max()) + 1

    def _numbered(self, voices: np.ndarray) -> np.ndarray:
        """The known keep their numbers, and the others follow in the order in which they first speak."""
        _, firsts, numbers = np.unique(np.r_[: self._named, voices], return_index=True, return_inverse=True)
        return firsts.argsort().argsort()[numbers[self._named :]]

    def refined(self, voices: np.ndarray) -> np.ndarray:
        return self._numbered(resegmented(self.blocks, voices, self.known != UNKNOWN))

    def start(self, window: int, count: int) -> np.ndarray:
        """By Ward's clustering of some windows. The other blocks are left to the HMM."""
        masses = self.blocks.weights[:, None].astype(np.float32)
        places = np.flatnonzero(self.known == UNKNOWN)
        places = places[:: max(2, len(places) // _MOST_WINDOWS)]
        sums, weights = (
            scipy.ndimage.uniform_filter1d(values, window, 0)[places]
            for values in (masses * self.blocks.points, masses)
        )
        windows, voices = sums / weights, self.known.copy()
        if len(places) > 1:
            tree = scipy.cluster.hierarchy.ward(windows @ np.linalg.eigh(windows.T @ windows)[1][:, -_DIMENSIONS:])
            voices[places] = self._named + scipy.cluster.hierarchy.fcluster(tree, count, "maxclust") - 1
        return self.refined(voices)

    def pairs(self, voices: np.ndarray) -> _Pairs:
        """By the embeddings alone, or somebody who moves their chair would become another person."""
        fitted = Discriminant.of(self.blocks.part(EMBEDDING), voices)
        means = fitted.means @ np.linalg.cholesky(fitted.precision)
        evidence = 1 / (1 / fitted.weights[:, None] + 1 / fitted.weights)
        distances = scipy.spatial.distance.cdist(means, means, "sqeuclidean") - _CORRELATED * fitted.noise / evidence
        prints = np.stack([self.embeddings[voices == own].sum(0) / mass for own, mass in enumerate(fitted.weights)])
        distances = np.where(unlikeness(prints, prints) < _ALIKE, distances.clip(max=_TWO_APART), distances)
        np.fill_diagonal(distances, np.inf)
        distances[: self._named, : self._named] = np.inf
        return _Pairs(distances, evidence)

    def are_apart(self, voices: np.ndarray) -> bool:
        return self.pairs(voices).least > (
            _NEW_APART if self._named else _MORE_APART if voices.max() > 1 else _TWO_APART
        )

    def with_one_less(self, voices: np.ndarray, fewest: int) -> np.ndarray:
        kept, gone = self.pairs(voices).nearest
        joined = self._numbered(np.where(voices == gone, kept, voices))
        return refined if (refined := self.refined(joined)).max() + 1 >= fewest else joined

    def likeliest(self, candidates: list[np.ndarray]) -> np.ndarray:
        return max(candidates, key=lambda voices: log_likelihood(self.blocks, voices, self.known != UNKNOWN))


def find_voices(blocks: Blocks, count: int | None = None, known: np.ndarray | None = None) -> np.ndarray:
    """A voice for each block, numbered from 0.

    Args:
        count: How many there are, if that is known. There may be too little speech to find them all.
        known: For each block its voice, or `UNKNOWN`. These keep their numbers, of which none may be left out.
    """
    known = np.full(len(blocks.weights), UNKNOWN) if known is None else known
    if count == 1 or len(known) < 2 * _WINDOWS[0]:
        return known.clip(0)
    search = _Search(whitened(blocks), blocks.points[:, EMBEDDING] * blocks.weights[:, None].astype(np.float32), known)
    most = max(2, min(_MOST_VOICES, int(blocks.weights[known == UNKNOWN].sum() / _LEAST_BLOCKS)), 2 * (count or 0))
    candidates = [search.start(window, most) for window in _WINDOWS[: max(1, _WORK // len(known))]]
    candidates += [search.refined(search.refined(known))] if known.max() > UNKNOWN else []
    while True:
        highest = max(voices.max() for voices in candidates)
        best = search.likeliest([voices for voices in candidates if voices.max() == highest])
        if highest < count if count else search.are_apart(best):
            return best
        fewer = (own if own.max() < highest else search.with_one_less(own, count or 1) for own in candidates)
        candidates = list({voices.tobytes(): voices for voices in fewer}.values())
