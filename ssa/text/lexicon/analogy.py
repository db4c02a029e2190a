"""Which letters of a lexicon's words make which phones, and from that the pronunciations of other words."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from ssa.text.lexicon.phone_sets import Phones

_SHAPES = {(1, 1): 0.0, (2, 1): -3.0, (1, 2): -4.0, (3, 1): -6.0, (4, 1): -9.0, (1, 3): -8.0}  # letters, phones
_PASSES = 3
_WINDOWS = ((3, 3), (2, 3), (2, 2), (1, 2), (2, 1), (1, 1), (0, 1), (1, 0), (0, 0))  # letters to the left and right
Pair = tuple[str, Phones]


def _best_cut(word: str, phones: Phones, scores: Mapping[Pair, float]) -> list[Pair]:
    """The likeliest pairing of runs of letters with runs of phones; the whole word where there is none."""
    best: dict[tuple[int, int], tuple[float, list[Pair]]] = {(0, 0): (0.0, [])}
    for i, j in ((i, j) for i in range(len(word)) for j in range(len(phones)) if (i, j) in best):
        total, pairs = best[i, j]
        for (letters, sounds), prior in _SHAPES.items():
            pair, end = (word[i : i + letters], phones[j : j + sounds]), (i + letters, j + sounds)
            score = total + scores.get(pair, prior - 12)
            if end not in best or score > best[end][0]:
                best[end] = score, [*pairs, pair]
    return best.get((len(word), len(phones)), (0.0, [(word, phones)]))[1]


def cut_words(spoken: Mapping[str, Phones]) -> dict[str, list[Pair]]:
    """Viterbi EM, from the words that have a phone for each letter."""
    cuts: dict[str, list[Pair]] = {
        word: [(letter, (phone,)) for letter, phone in zip(word, phones)]
        for word, phones in spoken.items()
        if len(word) == len(phones)
    }
    for _ in range(_PASSES if len(cuts) < len(spoken) else 0):
        counts = Counter(pair for pairs in cuts.values() for pair in pairs)
        total = counts.total()
        scores = {
            pair: math.log(count / total) + _SHAPES.get((len(pair[0]), len(pair[1])), 0) / 2
            for pair, count in counts.items()
        }
        cuts = {word: _best_cut(word, phones, scores) for word, phones in spoken.items()}
    return cuts


def _contexts(word: str, place: int) -> Iterator[tuple[str, str]]:
    """The letters before the one at this place, and those from it on. The widest come first."""
    padded = f"   {word}   "
    return ((padded[place + 3 - left : place + 3], padded[place + 3 : place + 4 + right]) for left, right in _WINDOWS)


class Analogy:
    """Each letter sounds as it most often does in the lexicon, in the widest context that the lexicon has."""

    def __init__(self, spoken: Mapping[str, Phones]) -> None:
        self._seen: dict[tuple[str, str], Counter[Phones]] = defaultdict(Counter)
        for word, pairs in cut_words(spoken).items():
            by_letter = [sounds for letters, phones in pairs for sounds in (phones, *[()] * (len(letters) - 1))]
            for place, sounds in enumerate(by_letter):
                for context in _contexts(word, place):
                    self._seen[context][sounds] += 1

    def __call__(self, word: str) -> Phones:
        """Nothing, if no word of the lexicon has one of its letters."""
        phones: list[str] = []
        for place, letter in enumerate(word):
            if seen := next(filter(None, map(self._seen.get, _contexts(word, place))), None):
                phones += seen.most_common(1)[0][0]
            elif letter.isalnum():
                return ()
        return tuple(phones)
