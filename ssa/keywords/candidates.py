"""The places at which a term fits the audio, and all that speaks for and against each."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ssa.acoustic.model import Model
from ssa.kernels.spotting import Places, Track, spot
from ssa.keywords.frame_costs import UNIT, FrameCosts
from ssa.keywords.index import Piece
from ssa.keywords.queries import Query
from ssa.keywords.terms import Written

# Scores are natural logs, against the best path's.
_BEAM, _LEAST = 6.0, -4.0  # for a path, and for a candidate
_BONUS = 7.5  # a second, for what the language model takes off the best path; a term pays nothing of the kind
_BOUNDARIES = 0.8  # the weight of the log posterior that a word starts where the term does, and ends where it does
_NEAR, _FAR = 0.04, 0.1  # seconds by which a boundary may be off for nothing, and at all
_UNLIKELY = 0.02  # the posterior of what the recogniser did not consider
Evidence = dict[str, np.ndarray]


class Candidates(NamedTuple):
    pieces: np.ndarray  # places among those of the index
    firsts: np.ndarray  # frames of the piece
    ends: np.ndarray
    evidence: Evidence

    @classmethod
    def joined(cls, parts: Sequence["Candidates"]) -> "Candidates":
        evidence = {name: np.concatenate([part.evidence[name] for part in parts]) for name in parts[0].evidence}
        pieces, firsts, ends = (np.concatenate([part[field] for part in parts]) for field in range(3))
        return cls(pieces, firsts, ends, evidence)


def _best_of_overlapping(places: Places) -> np.ndarray:
    """Two pronunciations of a term find the same place."""
    kept = list[int]()
    for n in np.argsort(places.firsts, kind="stable").tolist():
        if not kept or 2 * places.ends[kept[-1]] <= places.firsts[n] + places.ends[n]:
            kept.append(n)
        elif places.scores[n] > places.scores[kept[-1]]:
            kept[-1] = n
    return np.array(kept, int)


class Block:
    """Some pieces of an index end to end, with their costs unpacked."""

    def __init__(self, pieces: Sequence[Piece], first_piece: int, numbers: Mapping[str, int], model: Model) -> None:
        """`numbers` are those of the words in the index's vocabulary."""
        costs, self._shift = FrameCosts.joined([piece.costs for piece in pieces]), model.features.frame_shift
        self._table, self._chosen = costs.table(model.tying.phone_of_state), UNIT * costs.chosen.astype(np.float32)
        self._first_piece, self._starts = first_piece, np.cumsum([0, *(piece.frames for piece in pieces[:-1])])
        self._words = words = np.concatenate([piece.words for piece in pieces])
        for edge in ("first", "end"):
            words[edge] += np.repeat(self._starts, [len(piece.words) for piece in pieces]).astype(np.int32)
        self._numbers = np.array([numbers[word] for word in words["word"]], int)
        self._starting, self._ending = self._boundaries(words["first"])[:-1], self._boundaries(words["end"])[1:]
        is_known = np.array([word in model.lexicon.counts for word in words["word"]], bool)
        self._totals = {
            "surprisal": self._running_sum(words["is_chosen"] * words["surprisal"] / (words["end"] - words["first"])),
            "sure": self._running_sum(words["is_chosen"] * words["posterior"]),
            "known": self._running_sum(is_known * words["posterior"]),
            "cost": np.append(0, self._chosen.cumsum(dtype=np.float64)),
        }

    def _boundaries(self, frames: np.ndarray) -> np.ndarray:
        """The log posterior that one of these edges of words is at about each frame."""
        reach, count = round(_FAR / self._shift), len(self._chosen) + 1
        window = np.interp(np.abs(np.arange(-reach, reach + 1)) * self._shift, [_NEAR, _FAR], [1, 0])
        near = np.convolve(np.bincount(frames, self._words["posterior"], count), window)[reach : reach + count]
        return np.log(near.clip(0, 1) + _UNLIKELY).astype(np.float32)

    def _running_sum(self, values: np.ndarray) -> np.ndarray:
        """Over the frames, each of which counts the values of the words that it is in."""
        rises, falls = (np.bincount(self._words[edge], values, len(self._chosen) + 1) for edge in ("first", "end"))
        return np.append(0, (rises - falls).cumsum().cumsum())

    def _track(self, query: Query) -> Track:
        within = self._chosen + np.float32(self._shift * _BONUS)
        term = query.term if isinstance(query.term, Written) else Written("", ())
        starting, ending = _BOUNDARIES * term.starts_word * self._starting, _BOUNDARIES * term.ends_word * self._ending
        return Track(within, starting, ending, self._starts)

    def _posteriors(self, likeness: np.ndarray, places: Places) -> np.ndarray:
        """At each place, the log posterior of words like the term's; for a phrase, the mean over its words."""
        found = []
        for is_like in likeness:
            words = self._words[is_like[self._numbers]][:, None]
            shared = np.minimum(words["end"], places.ends) - np.maximum(words["first"], places.firsts)
            shorter = np.minimum(words["end"] - words["first"], places.ends - places.firsts)
            found.append(((2 * shared > shorter) * words["posterior"]).sum(0))
        return np.log(np.clip(found, 0, 1) + _UNLIKELY).mean(0)

    def candidates(self, query: Query, likeness: np.ndarray) -> Candidates:
        """`likeness` is from `Vocabulary.like`."""
        track = self._track(query)
        found = [spot(pattern.graph, pattern.costs(self._table), UNIT, track, _BEAM) for pattern in query.patterns]
        places = Places(*map(np.concatenate, zip(*found)))
        kept = _best_of_overlapping(places) if found[1:] else np.arange(len(places.scores))
        firsts, ends, scores = places = Places(*(field[kept[places.scores[kept] > _LEAST]] for field in places))
        boundaries, frames = track.starting[firsts] + track.ending[ends - 1], ends - firsts
        sums = {name: totals[ends] - totals[firsts] for name, totals in self._totals.items()}
        same, near = (self._posteriors(own, places) for own in likeness)
        evidence = {
            "fit": scores - boundaries,
            "boundaries": boundaries,
            "same": same,
            "near": near,
            "fit_a_frame": (scores - boundaries) / frames,
            "pace": (pace := np.log(frames * self._shift / query.patterns[0].seconds)),
            "strain": np.abs(pace),
            "seconds": frames * self._shift,
            "rival_surprisal": sums["surprisal"],
            "rival_sure": sums["sure"] / frames,
            "rival_known": sums["known"] / frames,
            "rival_cost": sums["cost"] / frames,
        }
        pieces = self._starts.searchsorted(firsts, "right") - 1
        return Candidates(
            self._first_piece + pieces, firsts - self._starts[pieces], ends - self._starts[pieces], evidence
        )
