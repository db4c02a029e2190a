"""Subwords: a few letters with their phones. An n-gram of them can spell words that it has never seen.

This is a joint-sequence model (Bisani and Ney, 2008) whose units also know where words begin and end.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ssa.text.lexicon.analogy import Pair, cut_words
from ssa.text.lexicon.phone_sets import Phones
from ssa.text.lexicon.pronunciations import GARBAGE, Lexicon
from ssa.text.lm.ngram import NGram
from ssa.text.orthography.letters import MissingLetterError
from ssa.text.orthography.orthography import Orthography

_EDGE, _FIELD = "▁", "¦"
SPELLING_ORDER, _HIGHEST_ORDER = 5, 8  # the first is enough for words that come in no order
_MOST_NGRAMS = 500_000  # above order 5; their graph takes about 15 s to build
# By order. On held-out Mboshi and Czech these are 1 to 2% better in bits than those that follow from the counts.
_DISCOUNTS = [(0.85, 1.0), (0.45, 0.4), *[(0.87, 1.22)] * (_HIGHEST_ORDER - 2)]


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


def cut_by_the_rules(spoken: Mapping[str, Phones], orthography: Orthography) -> dict[str, list[Pair]]:
    """The words that are pronounced as the orthography's rules say, which also tell what letters make each phone."""
    cuts = {}
    for word, phones in spoken.items() if orthography.is_phonemic and not orthography.is_of_format_2 else ():
        with suppress(MissingLetterError):
            cut = orthography.cut(word)
            if sum((own for _, own in cut), ()) == phones and "".join(letters for letters, _ in cut) == word:
                cuts[word] = cut
    return cuts


def subword_spellings(words: Iterable[str], lexicon: Lexicon) -> dict[str, list[str]]:
    """The tokens of each word that has a pronunciation."""
    spoken = {word: lexicon.pronunciations(word)[0][0] for word in sorted(set(words))}
    usable = {
        word: phones
        for word, phones in spoken.items()
        if GARBAGE not in phones and not {_EDGE, _FIELD, " "} & set(word + "".join(phones))
    }
    cuts = cut_by_the_rules(usable, lexicon.orthography)
    cuts = cuts if len(cuts) == len(usable) else cut_words(usable) | cuts
    return {
        word: [Subword(*pair, i == 0, i == len(pairs) - 1).token for i, pair in enumerate(pairs)]
        for word, pairs in cuts.items()
    }


def _affordable_order(sentences: Sequence[Sequence[str]]) -> int:
    count = 0
    for order in range(1, _HIGHEST_ORDER + 1):
        count += len({gram for tokens in sentences for gram in zip(*(tokens[skip:] for skip in range(order)))})
        if count > _MOST_NGRAMS:
            return max(order - 1, SPELLING_ORDER)
    return _HIGHEST_ORDER


def spelled(sentences: Iterable[Sequence[str]], spellings: Mapping[str, list[str]]) -> list[list[str]]:
    return [[token for word in words for token in spellings.get(word, ())] for words in sentences]


def subword_ngram(sentences: Sequence[Sequence[str]], spellings: Mapping[str, list[str]]) -> NGram:
    """Its history spans the ends of words, so it knows them and their order, and backs off to how words are spelled."""
    tokens = spelled(sentences, spellings)
    return NGram.estimate(tokens, _affordable_order(tokens), _DISCOUNTS)
