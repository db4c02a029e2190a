"""Aligning two token sequences."""

from collections.abc import Sequence

import numpy as np
from rapidfuzz.distance import Levenshtein

from ssa.kernels.edits import cheapest_edits

# The costs of an insertion or deletion, and of a substitution. `minimal` finds the fewest errors, as
# Kaldi does, and of those the most matches. sclite will accept an extra error for enough matches.
COSTS = {"minimal": (1 << 20, (1 << 20) + 1), "sclite": (3, 4)}
_LARGEST_TABLE = 1 << 26
Pair = tuple[int | None, int | None]


def pair_up(ref: Sequence[str], hyp: Sequence[str], costs: str = "minimal") -> list[Pair]:
    """Positions in `ref` and `hyp`, in order, with None opposite an insertion or a deletion."""
    numbers: dict[str, int] = {}
    first, second = ([numbers.setdefault(token, len(numbers)) for token in side] for side in (ref, hyp))
    cuts = [(0, 0)]
    if len(ref) * len(hyp) > _LARGEST_TABLE:
        # An hour of phones is cut where a minimal alignment, found in linear memory, passes.
        for block in Levenshtein.opcodes(first, second):
            if block.tag == "equal" and block.src_start - cuts[-1][0] > 2000:
                cuts.append((block.src_start, block.dest_start))
    cuts.append((len(ref), len(hyp)))
    pairs: list[Pair] = []
    for (i, j), (end_i, end_j) in zip(cuts, cuts[1:]):
        steps = cheapest_edits(np.array(first[i:end_i], int), np.array(second[j:end_j], int), *COSTS[costs])
        pairs += [(None if a < 0 else i + a, None if b < 0 else j + b) for a, b in steps.tolist()]
    return pairs


def matches(ref: Sequence[str], hyp: Sequence[str]) -> list[tuple[int, int]]:
    """The aligned positions that hold the same token."""
    return [(i, j) for i, j in pair_up(ref, hyp) if i is not None and j is not None and ref[i] == hyp[j]]
