"""Words that are spelled in several ways, and sound alike.

Two spellings are of different words if each fits its own recordings better than the other does. The two margins are
added, so it does not matter that the model may favour one spelling wherever it is tried.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from ssa.proofreading.evidence import Evidence
from ssa.proofreading.neighbours import WORD

_ALIKE = 3.0  # the sum of the margins below which the model cannot tell the two apart


class Spellings(NamedTuple):
    word: str  # the commoner
    word_count: int
    variant: str
    variant_count: int
    difference: float  # in sound: the sum of the margins
    examples: tuple[int, int]  # a place of each in the evidence


def spellings_of(evidence: Sequence[Evidence]) -> list[Spellings]:
    """Those with the most occurrences of the variant come first."""
    counts = Counter(own.place.word for own in evidence)
    margins, examples = defaultdict[tuple[str, str], list[float]](list), dict[str, int]()
    for number, own in ((number, own) for number, own in enumerate(evidence) if own.place.score):
        examples.setdefault(own.place.word, number)
        for rival, kind, gain in zip(own.rivals, own.kinds, own.by_sound.tolist()):
            if kind != WORD and rival in counts:
                margins[own.place.word, rival].append(-gain)
    found = [
        Spellings(one, counts[one], other, counts[other], difference, (examples[one], examples[other]))
        for (one, other), own in margins.items()
        if (counts[one], other) > (counts[other], one) and (other, one) in margins
        if (difference := fmean(own) + fmean(margins[other, one])) < _ALIKE
    ]
    return sorted(found, key=lambda pair: (-pair.variant_count, -pair.word_count, pair.difference))
