"""All the words that were considered in an archive, and which of them resemble a term."""

from collections.abc import Iterable

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from ssa.keywords.terms import Written
from ssa.text.orthography.orthography import Orthography


class Vocabulary:
    def __init__(self, words: Iterable[str], orthography: Orthography) -> None:
        self.numbers = {word: number for number, word in enumerate(dict.fromkeys(words))}
        self._orthography, self._words = orthography, list(self.numbers)
        self._toneless = list(map(orthography.without_tone, self._words))

    def _accepted(self, term: Written) -> np.ndarray:
        words = self._words if term.has_tone else self._toneless
        rows = np.zeros((len(term.words), len(words)), bool)
        for place, own in enumerate(term.words):
            rows[place, [n for n, word in enumerate(words) if own in word and term.accepts(place, word)]] = True
        return rows

    def like(self, term: Written | None) -> np.ndarray:
        """(2, the term's words, vocabulary): whether a word is the term's; and whether it is that or nearly.

        A whole word is nearly the same with one other letter, and a part of one with other tones.
        """
        if term is None:
            return np.zeros((2, 1, len(self._words)), bool)
        if not (term.starts_word and term.ends_word):
            return np.stack([self._accepted(term), self._accepted(term.toneless(self._orthography))])
        edits = cdist(term.words, self._words, scorer=Levenshtein.distance, score_cutoff=1)
        return np.stack([same := self._accepted(term), same | (edits <= 1)])
