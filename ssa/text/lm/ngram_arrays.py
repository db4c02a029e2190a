"""N-grams as arrays of word numbers, for models too large to be Python objects."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ssa.text.lm.arpa import Entry


class Level(NamedTuple):
    """The n-grams of one order, in no order. Natural logs."""

    grams: np.ndarray  # (count, order) int32
    probabilities: np.ndarray  # (count,) float32
    backoffs: np.ndarray

    @classmethod
    def bare(cls, grams: np.ndarray, probability: float) -> "Level":
        return cls(grams, np.full(len(grams), probability, np.float32), np.zeros(len(grams), np.float32))

    def joined(self, other: "Level") -> "Level":
        return Level(*map(np.concatenate, zip(self, other)))


class NGramArrays(NamedTuple):
    words: Sequence[str]
    levels: list[Level]  # from the unigrams up

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> "NGramArrays":
        numbers: dict[str, int] = defaultdict(count().__next__)
        columns: dict[int, tuple[array, array, array]] = defaultdict(lambda: (array("i"), array("f"), array("f")))
        for gram, probability, backoff in entries:
            words, probabilities, backoffs = columns[len(gram)]
            words.extend(map(numbers.__getitem__, gram))
            probabilities.append(probability)
            backoffs.append(backoff or 0.0)
        levels = [
            Level(np.asarray(columns[order][0]).reshape(-1, order), *map(np.asarray, columns[order][1:]))
            for order in range(1, max(columns) + 1)
        ]
        return cls(list(numbers), levels)

    @property
    def size(self) -> int:
        return sum(len(level.grams) for level in self.levels)

    def renumbered(self, words: Sequence[str]) -> "NGramArrays":
        """By another list, which has all these words."""
        places = {word: place for place, word in enumerate(words)}
        numbers = np.array([places[word] for word in self.words], np.int32)
        return NGramArrays(words, [level._replace(grams=numbers[level.grams]) for level in self.levels])
