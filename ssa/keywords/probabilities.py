"""From the evidence of a candidate to the probability that the term is said there, and to a decision.

There are two logistic regressions. The first judges each candidate alone. The second weighs that against how often the
term seems to be said elsewhere, and against how much speech had the chance to sound like it.
`make bench ONLY=keyword_weights` fits both.
"""

import math
from collections.abc import Mapping

import numpy as np
import scipy

from ssa.corpus.utterances import Seconds
from ssa.keywords.candidates import Evidence
from ssa.keywords.queries import KINDS, Query
from ssa.keywords.terms import Written

Weights = Mapping[str, float]
# Each has a weight for whole words, for parts of words, and for spoken terms.
ALONE = {
    "fit": (0.20, 0.06, 0.20),
    "boundaries": (0.28, 0.00, 0.31),
    "same": (0.87, 0.75, 0.51),
    "near": (0.31, 0.26, 0.14),
    "fit_a_frame": (1.08, 1.97, 0.95),
    "pace": (-1.65, 3.97, 4.92),
    "strain": (-0.25, 1.40, -0.13),
    "seconds": (3.02, -11.97, -14.31),
    "rival_surprisal": (0.13, 0.08, 0.17),
    "rival_sure": (0.95, 1.15, 0.46),
    "rival_known": (-1.33, -0.72, -0.17),
    "rival_cost": (-2.52, -2.44, -3.46),
    "constant": (-1.15, 1.32, 7.13),
    "length": (0.27, -1.49, 3.69),
    "surprisal": (0.12, 0.05, 0.00),
    "known": (-0.67, 0.55, 0.00),
    "count": (0.50, -0.42, 0.00),
    "phrase": (-1.99, 0.00, 0.00),
}
IN_ARCHIVE = {
    "constant": (-1.38, -0.16, -0.84),
    "alone": (0.99, 1.06, 1.05),
    "elsewhere": (-0.79, -0.69, -1.05),
    "often": (1.11, 0.45, 1.17),
    "hours": (-0.29, -0.16, -0.32),
}
_LEAST_HOURS = 0.2  # less speech than this makes a term no likelier
_LONGEST, _RAREST = 1.0, 35.0  # seconds and surprisal; the weights were not fitted beyond these
FALSE_ALARM = 999.9  # its cost in NIST's term-weighted value, against that of a miss
_LOWEST, _HIGHEST = 0.35, 0.5  # thresholds


def weights_for(kind: str, table: Mapping[str, tuple[float, ...]]) -> Weights:
    return {name: weight for name, row in table.items() if (weight := row[KINDS.index(kind)])}


def weighted(weights: Weights, evidence: Evidence) -> np.ndarray:
    return np.sum([weight * evidence[name] for name, weight in weights.items()], 0)


def evidence_alone(query: Query, evidence: Evidence) -> Evidence:
    """With what is the same for all of a term's candidates. A long term is judged by an average part of it."""
    of_term = {
        "constant": 1.0,
        "length": math.log(min(query.patterns[0].seconds, _LONGEST)),
        "surprisal": min(query.surprisal, _RAREST),
        "known": float(query.occurrences > 0),
        "count": math.log1p(query.occurrences),
        "phrase": float(isinstance(query.term, Written) and len(query.term.words) > 1),
    }
    shortening = min(_LONGEST / query.patterns[0].seconds, 1.0)
    sums = {name: shortening * evidence[name] for name in ("fit", "seconds", "rival_surprisal")}
    return evidence | sums | {name: np.full(len(evidence["fit"]), value) for name, value in of_term.items()}


def evidence_in_archive(odds: np.ndarray, seconds: Seconds) -> Evidence:
    """From the log odds of each of a term's candidates alone."""
    alone, ones = scipy.special.expit(odds), np.ones(len(odds))
    elsewhere = (alone.sum() - alone).clip(0)
    return {
        "constant": ones,
        "alone": odds,
        "elsewhere": np.log(elsewhere + 0.1),
        "often": np.log(elsewhere + 2),
        "hours": ones * math.log(max(seconds / 3600, _LEAST_HOURS)),
    }


def probabilities(query: Query, evidence: Evidence, seconds: Seconds) -> np.ndarray:
    """Of all of a term's candidates in so many seconds of speech."""
    odds = weighted(weights_for(query.kind, ALONE), evidence_alone(query, evidence))
    return scipy.special.expit(weighted(weights_for(query.kind, IN_ARCHIVE), evidence_in_archive(odds, seconds)))


def threshold_for(expected: float, seconds: Seconds) -> float:
    """The one with the best term-weighted value (Miller and others, 2007), within bounds that suit a reader.

    To miss a rare term loses more than to miss one of a common term's many places, so its threshold is lower.
    """
    return min(max(FALSE_ALARM * expected / (seconds + (FALSE_ALARM - 1) * expected), _LOWEST), _HIGHEST)
