"""Tone and length as features of a phone, whether they are written as accents, digits, tone letters or a colon."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

TONE_LETTERS = "˥˦˧˨˩\ua700-\ua71fˉˊˋˇ˙"  # as the inside of a character class, like the next two
_SCRIPT_TONES = "\u0e48-\u0e4b\u0ec8-\u0ecb"  # of Thai and Lao
_DIGITS = "0-9⁰¹²³⁴-⁹₀-₉"
LENGTH = ":ːˑ꞉"
_VOWELS = frozenset("aeiouyæøœɐɑɒɔəǝɘɚɛɜɝɞɤɨɩɪɯɵɶɷʉʊʌʏᵻıαεηιουωаеиоуыэюяіәөү")
# Grave, acute, circumflex, macron, double acute, caron, double grave, and the contours of the IPA.
_ACCENTS = "\u0300\u0301\u0302\u0304\u030b\u030c\u030f\u1dc4\u1dc5\u1dc6\u1dc7\u1dc8\u1dc9"
_OF_NASALS = "\u0300\u0301\u0304"  # ň is another consonant
_VIETNAMESE = "\u0300\u0301\u0303\u0309\u0323"  # where the circumflex makes another vowel
_WRITTEN_TONE = re.compile(f"[{TONE_LETTERS}{_SCRIPT_TONES}]+")
_NUMBERED_TONE = re.compile(f"[{_DIGITS}]{{1,3}}")
_ENDING = re.compile(f"(.+?)([{LENGTH}]*)([{TONE_LETTERS}{_SCRIPT_TONES}]*|[{_DIGITS}]{{1,3}})([{LENGTH}]*)")


class Features(NamedTuple):
    base: str
    tone: str
    length: str


def is_vowel(letter: str) -> bool:
    return unicodedata.normalize("NFD", letter)[:1].lower() in _VOWELS


def is_tone(sign: str, *, digits: bool = True) -> bool:
    """Is this a tone and nothing else?"""
    return bool(_WRITTEN_TONE.fullmatch(sign) or (digits and _NUMBERED_TONE.fullmatch(sign)))


def is_tone_accent(mark: str, letter: str, language: str = "") -> bool:
    if is_vowel(letter):
        return mark in (_VIETNAMESE if language == "vi" else _ACCENTS)
    return letter.lower() in "mnŋ" and mark in _OF_NASALS


def with_accents_apart(text: str, language: str = "") -> Iterator[tuple[str, bool]]:
    """Each character of the decomposed text, and whether it is an accent of tone."""
    letter = " "
    for character in unicodedata.normalize("NFD", text):
        letter = letter if unicodedata.combining(character) else character
        yield character, is_tone_accent(character, letter, language)


@functools.lru_cache(maxsize=4096)
def features_of(phone: str, language: str = "") -> Features:
    """`áː` is `a` with a high tone and length. Digits are a tone only after a vowel: `r2` is a phone of its own."""
    apart = list(with_accents_apart(phone, language))
    accents = "".join(character for character, is_accent in apart if is_accent)
    rest = unicodedata.normalize("NFC", "".join(character for character, is_accent in apart if not is_accent))
    if not (ending := _ENDING.fullmatch(rest)) or is_tone(rest):
        return Features(phone, "", "")
    base, length, tone, late_length = ending.groups()
    if _NUMBERED_TONE.fullmatch(tone) and not any(map(is_vowel, base)):
        return Features(phone, "", "")
    return Features(base, accents + tone, length + late_length)


def without_tone(text: str, language: str = "", *, digits: bool = True) -> str:
    bare = "".join(character for character, is_accent in with_accents_apart(text, language) if not is_accent)
    bare = _WRITTEN_TONE.sub("", unicodedata.normalize("NFC", bare))
    return _NUMBERED_TONE.sub("", bare) if digits and any(map(str.isalpha, bare)) else bare


def bearers(phones: list[str]) -> list[int]:
    """Where a tone that is written after these phones belongs: on the last run of vowels, or else on the last phone."""
    places: list[int] = []
    for place in reversed(range(len(phones))):
        is_syllabic = is_vowel(phones[place])
        if features_of(phones[place]).tone or (places and not is_syllabic):
            break
        places += [place] * is_syllabic
    return places or list(range(len(phones)))[-1:]


def nearest_with_same_base(phone: str, phones: Iterable[str], language: str = "") -> str | None:
    """For a tone or a length that training never met on this sound."""
    wanted = features_of(phone, language)
    alike = [(other, own) for other in phones if (own := features_of(other, language)).base == wanted.base]
    ranked = ((own.length != wanted.length, own.tone != wanted.tone, bool(own.tone), other) for other, own in alike)
    return min(ranked)[-1] if alike else None
