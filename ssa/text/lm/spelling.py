"""The probability of any word: by its count, and by how the known words are spelled. Counts may change at any time."""

from collections import Counter
from collections.abc import Iterator, Mapping

_ORDER = 5
_DISCOUNT = 0.75
_MOST_SPELLED = 10_000  # words from which spelling is learned


def _grams(word: str) -> Iterator[str]:
    """Each letter, and the end, with those before it."""
    padded = f"{' ' * (_ORDER - 1)}{word} "
    return (padded[at : at + _ORDER] for at in range(len(word) + 1))


class OpenUnigram:
    """Absolute discounting throughout: words back off to an n-gram of the letters of distinct words."""

    def __init__(self, counts: Mapping[str, int]) -> None:
        self.counts, self._total = Counter(counts), sum(counts.values()) + 1
        self._grams, self._totals, self._kinds = Counter[str](), Counter[str](), Counter[str]()
        self._spelled = {word for word, _ in self.counts.most_common(_MOST_SPELLED)}
        for word in self._spelled:
            self._spell(word, 1)

    def _spell(self, word: str, times: int) -> None:
        for gram in (gram[skip:] for gram in _grams(word) for skip in range(_ORDER)):
            was_there = self._grams[gram] > 0
            self._grams[gram] += times
            self._totals[gram[:-1]] += times
            self._kinds[gram[:-1]] += (self._grams[gram] > 0) - was_there

    def add(self, word: str, times: int) -> None:
        """Take some of a known word's occurrences out, or put them back."""
        was_there = self.counts[word] > 0
        self.counts[word] += times
        if word in self._spelled and (change := (self.counts[word] > 0) - was_there):
            self._spell(word, change)

    def _by_spelling(self, word: str) -> float:
        product = 1.0
        for longest in _grams(word):
            chance = 1 / (self._kinds[""] + 2)
            for gram in (longest[-size:] for size in range(1, _ORDER + 1)):
                if not (total := self._totals.get(gram[:-1])):
                    break
                left_over = _DISCOUNT * self._kinds[gram[:-1]] * chance
                chance = (max(self._grams.get(gram, 0) - _DISCOUNT, 0) + left_over) / total
            product *= chance
        return product

    def chance(self, word: str) -> float:
        new = (_DISCOUNT * len(self.counts) + 1) * self._by_spelling(word)
        return (max(self.counts.get(word, 0) - _DISCOUNT, 0) + new) / self._total + 1e-100
