"""What a writer may have meant instead of a word."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from ssa.acoustic.phones import PhoneSet
from ssa.text.lexicon.analogy import Pair
from ssa.text.lexicon.phone_sets import Phones
from ssa.text.lexicon.pronunciations import GARBAGE, Lexicon
from ssa.text.lm.subwords import cut_by_the_rules
from ssa.text.orthography.tones import is_vowel

KINDS = TONE, VOWEL, LENGTH, LETTER, WORD = "tone", "vowel", "length", "letter", "word"
NO_PHONE = -1
_COMMON = 3000  # words, any of which may have been said instead
_RARE_LETTER = 3  # words in which a spelling must occur, to be tried in others


class Rivals(NamedTuple):
    words: list[str]
    kinds: list[str]
    symbols: np.ndarray  # (words, most phones, 2) each phone's number and tag, and then `NO_PHONE`


class Neighbours:
    """Of a language that is spelled as it sounds, any small change of a word counts; of another, only known words."""

    def __init__(self, lexicon: Lexicon, phones: PhoneSet, counts: Mapping[str, float]) -> None:
        """`counts` are of the words that are known."""
        self._phones, self._features = phones, lexicon.orthography.features_of
        by_count = sorted(counts.keys() & lexicon.entries.keys(), key=lambda word: (-counts[word], word))
        spoken = {word: lexicon.pronunciations(word)[0][0] for word in by_count}
        self._spoken = {word: own for word, own in spoken.items() if GARBAGE not in own}
        self._known, self._cuts = list(self._spoken), cut_by_the_rules(self._spoken, lexicon.orthography)
        self._sounds = list(map(self._as_text, self._spoken.values()))
        units = [unit for cut in self._cuts.values() for unit in set(cut) if unit[1]]
        self._units = [unit for unit in sorted(set(units)) if units.count(unit) >= _RARE_LETTER]
        self.of = lru_cache(5000)(self._of)
        self._replacements = lru_cache(None)(lambda unit: [(new, self._kind(unit[1], new[1])) for new in self._units])

    def _as_text(self, phones: Phones) -> str:
        return "".join(chr(self._phones.numbers[phone]) for phone in phones)

    def _rivals(self, found: Iterable[tuple[str, Phones, str]]) -> Rivals:
        listed = list(found)
        symbols = np.full((len(listed), max((len(own[1]) for own in listed), default=0), 2), NO_PHONE, np.int16)
        for row, (_, phones, _) in zip(symbols, listed):
            row[: len(phones)] = self._phones.symbols(phones)
        return Rivals([word for word, _, _ in listed], [kind for _, _, kind in listed], symbols)

    def _kind(self, old: Phones, new: Phones) -> str | None:
        """Of the mistake of writing one sound for another. None for one that people hardly make."""
        if len(old) != 1 or len(new) != 1:
            return LETTER
        one, other = self._features(old[0]), self._features(new[0])
        if one.base == other.base:
            return TONE if one.length == other.length else LENGTH if one.tone == other.tone else None
        if is_vowel(one.base) != is_vowel(other.base) or one[1:] != other[1:]:
            return None
        return VOWEL if is_vowel(one.base) else LETTER

    def _base(self, unit: Pair) -> list[str]:
        return [self._features(phone).base for phone in unit[1]]

    def _changes(self, cut: list[Pair]) -> Iterator[tuple[int, int, list[Pair], str]]:
        """Each as the units from one to another, what replaces them, and its kind."""
        for at, unit in ((at, unit) for at, unit in enumerate(cut) if unit[1]):
            others = [(new, kind) for new, kind in self._replacements(unit) if kind and new != unit]
            is_double = at + 1 < len(cut) and self._base(cut[at + 1]) == self._base(unit)
            yield from ((at, at + 1, [new], kind) for new, kind in others)
            yield at, at + 1, [unit, unit], LENGTH if is_vowel(unit[1][0]) else LETTER
            for toned in (new for new, kind in others if kind == TONE):
                yield from ((at, at + 1, pair, LENGTH) for pair in ([unit, toned], [toned, unit]))
            if is_double:
                yield from ((at, at + 2, [kept], LENGTH) for kept in cut[at : at + 2])
            if is_double and cut[at + 1] == unit:
                yield from ((at, at + 2, [new, new], kind) for new, kind in others)
            yield at, at + 1, [], LETTER

    def _of(self, word: str) -> Rivals:
        found, cut = dict[str, tuple[str, Phones, str]](), self._cuts.get(word, [])
        for first, end, units, kind in self._changes(cut):
            changed = [*cut[:first], *units, *cut[end:]]
            if phones := tuple(phone for _, own in changed for phone in own):
                text = "".join(letters for letters, _ in changed)
                found.setdefault(text, (text, phones, kind))
        sound = self._as_text(self._spoken.get(word, ()))
        most = 1 + (len(sound) > 4)
        for _, edits, place in process.extract(
            sound, self._sounds, scorer=Levenshtein.distance, score_cutoff=most, limit=50
        ):
            other = self._known[place]
            found.setdefault(other, (other, self._spoken[other], LETTER if edits < 2 else WORD))
        return self._rivals(rival for text, rival in found.items() if text != word)

    @cached_property
    def common_words(self) -> Rivals:
        return self._rivals((word, self._spoken[word], WORD) for word in self._known[:_COMMON])
