"""How likely a word is at some place, by all the text that is known but for that very place."""

import math
from collections import Counter
from collections.abc import Sequence

from ssa.acoustic.model import Model
from ssa.proofreading.passages import Passage, Place
from ssa.text.lm.ngram import END, NGram
from ssa.text.lm.spelling import OpenUnigram

_SEEN = 0.8  # the share of a passage's bigrams that a model knows if it was trained on it
_DISCOUNT = 0.75
_BACKING_OFF = 4.0  # observations' worth of belief that a word is as likely after this one as anywhere
_ENDING = 0.1  # the probability that a transcript ends, where nothing else is known
Bigrams = Counter[tuple[str, ...]]


def _bigrams_of(model: Model) -> Bigrams:
    """It does not store their counts, so each counts once."""
    arpa = model.language_models.get("words")
    grams = NGram.from_arpa(arpa, "the model's words", fold=str).probabilities if arpa else {}
    return Counter(gram for gram in grams if len(gram) == 2)


class Expectations:
    """A bigram of words, from the model's transcripts and those that are checked. What is in both counts once.

    Attributes:
        are_seen: For each passage, whether the model was trained on it.
    """

    def __init__(self, model: Model, passages: Sequence[Passage]) -> None:
        known = _bigrams_of(model)
        self.are_seen = [sum(pair in known for pair in own.bigrams) >= _SEEN * len(own.bigrams) for own in passages]
        words, pairs = [Counter[str](), Counter[str]()], [Bigrams(), Bigrams()]
        for passage, is_seen in zip(passages, self.are_seen):
            words[is_seen].update(place.word for place in passage.places)
            pairs[is_seen].update(passage.bigrams)
        self.words = OpenUnigram((Counter(model.lexicon.counts) | words[True]) + words[False])
        self._pairs, self._after = (known | pairs[True]) + pairs[False], Counter[str]()
        for (word, _), count in self._pairs.items():
            self._after[word] += count

    def _add(self, place: Place, times: int) -> None:
        self.words.add(place.word, times)
        for pair in (place.previous, place.word), (place.word, place.following):
            self._pairs[pair] += times
            self._after[pair[0]] += times

    def _bigram(self, previous: str, word: str, unigram: float) -> float:
        """Half of what was counted after a word goes by the unigram, as most of it was counted only once."""
        total, count = max(self._after.get(previous, 0), 0), max(self._pairs.get((previous, word), 0) - _DISCOUNT, 0)
        return (count + (_BACKING_OFF + total / 2) * unigram) / (_BACKING_OFF + total)

    def at(self, place: Place, words: Sequence[str]) -> list[float]:
        """The log probability of each word there, with that of the word that follows."""
        self._add(place, -1)
        following = _ENDING if place.following == END else self.words.chance(place.following)
        chances = [
            self._bigram(place.previous, word, self.words.chance(word)) * self._bigram(word, place.following, following)
            for word in words
        ]
        self._add(place, 1)
        return list(map(math.log, chances))
