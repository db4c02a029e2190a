"""Weighted acceptors of word or phone sequences."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssa.graphs.large_models import LargeModel
from ssa.kernels.ngram_trie import LEAST_AHEAD
from ssa.text.lexicon.phone_sets import Phones
from ssa.text.lexicon.syllables import Syllabifier
from ssa.text.lm.arpa import Gram
from ssa.text.lm.ngram import END, START, NGram

BACK_OFF = -1  # in place of a token's number
_NO_HISTORY = 1  # the state of an n-gram's unigrams
NEVER = -200  # in natural logs, ARPA's -99 lies below this
GENERAL = 5000  # words


@dataclass(frozen=True, eq=False)
class Grammar:
    """Paths start in state 0. Back-off arcs form no cycle."""

    unit: str  # word, subword or phone
    tokens: tuple[str, ...]
    arcs: np.ndarray  # (arcs, 4) source, target, token, log weight
    finals: dict[int, float]
    large: LargeModel | None = None  # if so, the arcs hold its unigrams, and the search looks up the rest

    @property
    def is_general(self) -> bool:
        """Is it meant for any speech, some of whose words it will lack, rather than for a closed task?"""
        return self.unit == "word" and len(self.tokens) > GENERAL

    @property
    def is_isolated(self) -> bool:
        """Does it allow one word and no more?"""
        return self.unit == "word" and 0 not in self.finals and bool((self.arcs[:, :2] == (0, 1)).all())

    @property
    def _unigram_state(self) -> int:
        return 0 if self.large else _NO_HISTORY

    @property
    def unigrams(self) -> np.ndarray:
        """The log weights of an n-gram's words where nothing is known of the history."""
        return self.arcs[self.arcs[:, 0] == self._unigram_state, 3]

    @classmethod
    def from_ngram(cls, model: NGram, unit: str = "word") -> "Grammar":
        """A state for each history. A word leads to the longest history that the model has."""
        tokens = {token: number for number, token in enumerate(model.words)}
        states: dict[Gram, int] = {(START,): 0, (): _NO_HISTORY}
        for gram in model.probabilities:
            if END not in gram[:-1]:
                states.setdefault(gram[:-1], len(states))

        def reach(history: Gram) -> tuple[int, float]:
            weight = 0.0
            while history not in states:
                history, weight = history[1:], weight + model.backoffs.get(history, 0.0)
            return states[history], weight

        arcs, finals = [], {}
        for gram, weight in model.probabilities.items():
            if gram[:-1] in states and weight > NEVER:
                if gram[-1] == END:
                    finals[states[gram[:-1]]] = weight
                elif gram[-1] in tokens:
                    target, skipped = reach(gram)
                    arcs.append((states[gram[:-1]], target, tokens[gram[-1]], weight + skipped))
        for history, state in states.items():
            if history and (weight := model.backoffs.get(history, 0.0)) > NEVER:
                target, skipped = reach(history[1:])
                arcs.append((state, target, BACK_OFF, weight + skipped))
        return cls(unit, tuple(tokens), np.array(arcs).reshape(-1, 4), finals or {_NO_HISTORY: 0.0})

    @classmethod
    def from_large(cls, model: LargeModel) -> "Grammar":
        weights = model.unigrams.clip(LEAST_AHEAD)
        arcs = np.stack(np.broadcast_arrays(0, 0, np.arange(len(weights)), weights), 1)
        return cls("word", tuple(model.words[: len(weights)]), arcs, {0: 0.0}, model)

    def with_rare_words(self, weights: Mapping[str, float]) -> "Grammar":
        """An n-gram's grammar, in which these words, with their log probabilities, may follow any history."""
        state = self._unigram_state
        arcs = [(state, state, n, weight) for n, weight in enumerate(weights.values(), len(self.tokens))]
        return replace(
            self, tokens=(*self.tokens, *weights), arcs=np.concatenate([self.arcs, np.reshape(arcs, (-1, 4))])
        )

    @classmethod
    def isolated(cls, words: Collection[str]) -> "Grammar":
        """Exactly one of the words."""
        arcs = [(0, 1, number, -math.log(len(words))) for number in range(len(words))]
        return cls("word", tuple(sorted(words)), np.array(arcs), {1: 0.0})

    @classmethod
    def of_syllables(cls, pronunciations: Sequence[Phones]) -> "Grammar":
        """Any run of syllables, each an onset, a vowel and a coda that these words have (Shinoda 2009, 4.1).

        Each choice is weighted by how often the words make it.
        """
        split = Syllabifier.learn(pronunciations)
        states: dict[tuple[str, ...], int] = {("onset",): 0}
        counts: dict[int, Counter[tuple[int, str]]] = defaultdict(Counter)
        for syllable, count in Counter(s for phones in pronunciations for s in split(phones)).items():
            onset, vowel, coda = split.parts(syllable)
            path = [("onset", *onset[:i]) for i in range(len(onset) + 1)]
            path += [("vowel",), *(("coda", *coda[:i]) for i in range(len(coda) + 1))] if vowel else []
            numbers = [states.setdefault(place, len(states)) for place in [*path, ("onset",)]]
            for source, target, phone in zip(numbers, numbers[1:], [*onset, "", *vowel, *coda, ""]):
                counts[source][target, phone] += count
        phones = sorted({phone for pronunciation in pronunciations for phone in pronunciation})
        arcs = [
            (source, target, phones.index(phone) if phone else BACK_OFF, math.log(count / choices.total()))
            for source, choices in counts.items()
            for (target, phone), count in choices.items()
        ]
        return cls("phone", tuple(phones), np.array(arcs), {0: 0.0})
