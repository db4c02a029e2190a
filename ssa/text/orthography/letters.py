"""From the letters of a word to its phones: by a table of rules, or with each letter as a phone of its own."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ssa.text.orthography import tones
from ssa.text.orthography.scripts import LEADING_VOWELS

EDGE = "#"  # of the word, in a rule's context
JOINERS = "-=\u200c\u200d"  # between the parts of a word. They are silent unless a table says otherwise
_VIRAMA = 9  # the combining class of the marks that say "no vowel here"
Phones = tuple[str, ...]
Cut = list[tuple[str, Phones]]  # a word as runs of letters, each with its phones


class Rule(NamedTuple):
    spelling: str
    phones: Phones  # none, if it is silent
    left: tuple[str, ...] = ()  # it holds only after one of these spellings, if any are given
    right: tuple[str, ...] = ()


class MissingLetterError(Exception):
    def __init__(self, letter: str) -> None:
        self.letter = letter


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _with_features_on_their_phones(cut: Cut, *, digits: bool) -> Cut:
    """A length goes to the phone before it, and a tone to its syllable's vowels. Silent letters join a neighbour."""
    phones: list[str] = []
    runs: list[tuple[str, int]] = []  # letters, and how many phones there are up to their end
    toned: list[int] = []
    for letters, own in cut:
        before = len(phones)
        for phone in own:
            if phones and tones.is_tone(phone, digits=digits):
                toned = toned or tones.bearers(phones)  # the second half of a contour goes where the first did
                for place in toned:
                    phones[place] += phone
            elif phones and (phone in tones.LENGTH or unicodedata.name(phone[0], "").startswith("COMBINING")):
                phones[-1] = _composed(phones[-1] + phone.replace(":", "ː"))
            else:
                phones.append(phone)
                toned = []
        if runs and (before in (0, len(phones)) or unicodedata.combining(letters[0])):
            letters = runs.pop()[0] + letters
        runs.append((letters, len(phones)))
    starts = [0, *(end for _, end in runs)]
    return [(_composed(letters), tuple(phones[start:end])) for (letters, end), start in zip(runs, starts)]


def _own_sound(letter: str) -> Phones:
    if letter in JOINERS or unicodedata.combining(letter[0]) == _VIRAMA:
        return ()
    return tuple(unicodedata.normalize("NFD", letter)) if "가" <= letter <= "힣" else (letter,)


def by_letters(word: str, *, tone_digits: bool) -> Cut:
    """Each letter, with its diacritics, is a phone. So are digits and apostrophes, which may write a glottal stop."""
    if not any(unicodedata.category(letter)[0] in "LM" for letter in word):
        return []
    cut: Cut = []
    for letters in re.findall(f"[{LEADING_VOWELS}]?.", word):  # such a vowel is said after its consonant
        cut.append((letters, _own_sound(letters) if len(letters) == 1 else (letters[1], letters[0])))
    return _with_features_on_their_phones(cut, digits=tone_digits)


def _units(text: str, language: str) -> tuple[str, list[str]]:
    """The decomposed text without its accents of tone, and the accents that follow each character of that."""
    bare, accents = "", list[str]()
    for character, is_accent in tones.with_accents_apart(text, language):
        if is_accent and accents:
            accents[-1] += character
        else:
            bare, accents = bare + character, [*accents, ""]
    return bare, accents


class LetterTable:
    """The longest spelling wins; then the one that has the word's accents, then one with a context, then the first.

    An accent of tone needs no rule: it stays on the phone of its letter.
    """

    def __init__(self, rules: Sequence[Rule], language: str) -> None:
        self._language = language
        self._accents = {rule.spelling: "".join(rule.phones) for rule in rules if len(rule.spelling) == 1}
        self._by_start: dict[str, list[tuple[str, list[str], Rule]]] = defaultdict(list)
        for rule in [*rules, *(Rule(joiner, ()) for joiner in JOINERS)]:
            bare, accents = _units(rule.spelling, language)
            left, right = (tuple(_units(one, language)[0] for one in side) for side in (rule.left, rule.right))
            self._by_start[bare[0]].append((bare, accents, rule._replace(left=left, right=right)))
        for found in self._by_start.values():
            found.sort(key=lambda one: (-len(one[0]), -len("".join(one[1])), -bool(one[2].left) - bool(one[2].right)))

    def _rule_at(self, bare: str, accents: list[str], start: int) -> tuple[list[str], Rule]:
        for spelling, own, rule in self._by_start.get(bare[start], ()):
            end = start + len(spelling)
            if (
                bare.startswith(spelling, start)
                and (not any(own) or own == accents[start:end])
                and (not rule.left or (EDGE + bare[:start]).endswith(rule.left))
                and (not rule.right or (bare[end:] + EDGE).startswith(rule.right))
            ):
                return own, rule
        first = start - bool(start and unicodedata.combining(bare[start]))
        raise MissingLetterError(_composed(bare[first : start + 1]))

    def _with_accents(self, phones: Phones, accents: list[str]) -> Phones:
        """Each accent on the vowel of its letter; all on the first, if the letters make fewer vowels than they are."""
        places = [place for place, phone in enumerate(phones) if tones.is_vowel(phone)] or [0]
        marked = list(phones)
        for place, own in zip(places, accents if len(accents) == len(places) else ["".join(accents)]):
            if own and phones:
                named = "".join(self._accents.get(accent, accent) for accent in own)
                at = 1 if named and unicodedata.combining(named[0]) else len(phones[place])
                marked[place] = _composed(phones[place][:at] + named + phones[place][at:])
        return tuple(marked)

    def matches(self, word: str) -> Iterator[tuple[str, Phones]]:
        (bare, accents), start = _units(word, self._language), 0
        while start < len(bare):
            own, rule = self._rule_at(bare, accents, start)
            units = list(zip(bare[start : start + len(own)], accents[start : start + len(own)]))
            spare = [] if any(own) else [accent for letter, accent in units if accent or tones.is_vowel(letter)]
            yield "".join(letter + accent for letter, accent in units), self._with_accents(rule.phones, spare)
            start += len(own)

    def __call__(self, word: str, *, tone_digits: bool) -> Cut:
        """Raises `MissingLetterError`."""
        return _with_features_on_their_phones(list(self.matches(word)), digits=tone_digits)
