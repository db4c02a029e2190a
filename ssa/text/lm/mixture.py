"""Several n-grams as one, each with the share that suits text which none of them has seen."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ssa.text.lm.arpa import Gram
from ssa.text.lm.ngram import END, START, NGram

_STEPS = 50
_PRIOR = 5.0  # tokens that each part is credited with, so that none is ruled out by a few sentences
_TINY = 1e-9


def token_chances(parts: Sequence[NGram], sentences: Iterable[Sequence[str]]) -> np.ndarray:
    """The probability of each token in each part, (tokens, parts). Tokens that no part knows are left out."""
    order = max(part.order for part in parts)
    rows = [
        [part.chance(tokens[max(0, end - order) : end]) for part in parts]
        for tokens in ((START, *sentence, END) for sentence in sentences)
        for end in range(2, len(tokens) + 1)
    ]
    return np.array([row for row in rows if any(row)]).reshape(-1, len(parts))


def likeliest_shares(chances: np.ndarray) -> np.ndarray:
    """By EM, from `token_chances`."""
    shares = np.full(chances.shape[1], 1 / chances.shape[1])
    for _ in range(_STEPS):
        credit = shares * (chances / (chances @ shares)[:, None]).sum(0) + _PRIOR
        shares = credit / credit.sum()
    return shares


def mixed(parts: Sequence[NGram], shares: Iterable[float]) -> NGram:
    """Each n-gram of any part gets the weighted mean of its probabilities. The others share what that leaves."""
    weighted = list(zip(parts, shares, strict=True))
    chances = {
        gram: sum(share * part.chance(gram) for part, share in weighted)
        for gram in dict.fromkeys(gram for part in parts for gram in part.probabilities)
    }
    listed: dict[Gram, float] = defaultdict(float)
    shorter: dict[Gram, float] = defaultdict(float)  # the same tokens' probability after a shorter history
    for gram, chance in chances.items():
        if history := gram[:-1]:
            listed[history] += chance
            shorter[history] += chances[gram[1:]]
    backoffs = {h: math.log(max(1 - mass, _TINY) / max(1 - shorter[h], _TINY)) for h, mass in listed.items()}
    return NGram({gram: math.log(chance) for gram, chance in chances.items()}, backoffs)
