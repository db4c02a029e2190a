"""Subwords: a few letters with their phones. An n-gram of them can spell words that it has never seen.

This is a joint-sequence model (Bisani and Ney, 2008) whose units also know where words begin and end.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ssa.text.lexicon.phone_sets import Phones
from ssa.text.lexicon.pronunciations import GARBAGE, Lexicon
from ssa.text.lm.ngram import NGram

_EDGE, _FIELD = "▁", "¦"
_SHAPES = {(1, 1): 0.0, (2, 1): -3.0, (1, 2): -4.0, (3, 1): -6.0, (4, 1): -9.0, (1, 3): -8.0}  # letters, phones
_PASSES, _ORDER = 3, 5
Pair = tuple[str, Phones]


class Subword(NamedTuple):
    letters: str
    phones: Phones
    starts_word: bool
    ends_word: bool

    @property
    def token(self) -> str:
        """Its name in an n-gram, such as `▁th¦DH`."""
        return _FIELD.join([_EDGE * self.starts_word + self.letters + _EDGE * self.ends_word, *self.phones])

    @classmethod
    def from_token(cls, token: str) -> "Subword":
        written, *phones = token.split(_FIELD)
        return cls(written.strip(_EDGE), tuple(phones), written[0] == _EDGE, written[-1] == _EDGE)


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


def _cut_words(spoken: Mapping[str, Phones]) -> dict[str, list[Pair]]:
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


def subword_spellings(words: Iterable[str], lexicon: Lexicon) -> dict[str, list[str]]:
    """The tokens of each word that has a pronunciation."""
    spoken = {word: lexicon.pronunciations(word)[0][0] for word in sorted(set(words))}
    usable = {
        word: phones
        for word, phones in spoken.items()
        if GARBAGE not in phones and not {_EDGE, _FIELD, " "} & set(word + "".join(phones))
    }
    return {
        word: [Subword(*pair, i == 0, i == len(pairs) - 1).token for i, pair in enumerate(pairs)]
        for word, pairs in _cut_words(usable).items()
    }


def subword_ngram(sentences: Sequence[Sequence[str]], spellings: Mapping[str, list[str]]) -> NGram:
    spelled = ([token for word in words for token in spellings.get(word, ())] for words in sentences)
    return NGram.estimate(spelled, _ORDER)
