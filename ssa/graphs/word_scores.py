"""How likely a grammar finds a few given words."""

from collections.abc import Sequence

import numpy as np

from ssa.graphs.grammar import BACK_OFF, Grammar
from ssa.text.lm.ngram import END

_RAREST = -18.0  # the log probability of a word that a large model lacks
_UNKNOWN = -2.0  # in other grammars, how far such a word lies below the rarest


class WordScores:
    """A grammar of anything but whole words finds all words alike."""

    def __init__(self, grammar: Grammar) -> None:
        self._grammar, self._large = grammar, grammar.large
        self._numbers = {word: n for n, word in enumerate(self._large.words if self._large else grammar.tokens)}
        keys = self._key(grammar.arcs[:, 0], grammar.arcs[:, 2]).astype(np.int64)
        self._order = keys.argsort()
        self._keys, self._unknown = keys[self._order], _UNKNOWN + float(grammar.unigrams.min(initial=0))

    def _key(self, state: np.ndarray | int, token: np.ndarray | int) -> np.ndarray:
        return np.asarray(state * (len(self._grammar.tokens) + 1) + token - BACK_OFF)

    def _arc(self, state: int, token: int) -> tuple[int, float] | None:
        place = self._keys.searchsorted(key := self._key(state, token))
        if place == len(self._keys) or self._keys[place] != key:
            return None
        _, target, _, weight = self._grammar.arcs[self._order[place]]
        return int(target), float(weight)

    def _step(self, state: int, word: str) -> tuple[int, float]:
        backed_off = 0.0
        while True:
            if word == END and state in self._grammar.finals:
                return state, backed_off + self._grammar.finals[state]
            if word in self._numbers and (arc := self._arc(state, self._numbers[word])):
                return arc[0], backed_off + arc[1]
            if not (arc := self._arc(state, BACK_OFF)):
                return state, backed_off + self._unknown
            state, backed_off = arc[0], backed_off + arc[1]

    def __call__(self, words: Sequence[str]) -> float:
        """The log probability of a whole sentence."""
        if self._grammar.unit != "word":
            return 0.0
        total, state = 0.0, self._large.trie.start if self._large else 0
        for word in [*words, END]:
            if self._large:
                chances, (state,) = self._large.trie.follow(np.array([state]), self._numbers.get(word, -1))
                total += max(float(chances[0]), _RAREST)
            else:
                state, chance = self._step(state, word)
                total += chance
        return total
