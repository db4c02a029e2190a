"""A number in one language's words: by num2words, and by the Unicode CLDR's rules for inflections and other languages.

Each function gives the likely readings, the likeliest first; none if the language has no such words here.
"""

import functools
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from ssa.text.languages import subtags

if TYPE_CHECKING:
    from unicode_rbnf import RbnfEngine

LONGEST_NUMBER = 12  # digits; longer ones are read one by one
# Here the CLDR's rules and eSpeak NG disagree about plain numbers, and in Amharic num2words never returns for some.
_LEFT_TO_ESPEAK = {"am", "bs", "ga", "kl", "lb", "mk", "mt", "qu", "ta"}
_OTHER_CODES = {"nb": "no"}
_SELDOM_SPOKEN = re.compile("financial|days|latn|native|plural")  # among the CLDR's rule sets
Readings = tuple[str, ...]


def distinct(readings: Iterable[str]) -> Readings:
    return tuple(dict.fromkeys(readings))


def _code_among(language: str, codes: Iterable[str]) -> str | None:
    """Only a whole code will do: num2words would take `kok` for `ko`."""
    first, *rest = subtags(language)
    first, known = _OTHER_CODES.get(first, first), {code.lower(): code for code in codes}
    # num2words' regional English counts in lakhs, whatever the commas say.
    wanted = [f"{first}_{tag}" for tag in rest if first != "en"] + [first]
    return None if first in _LEFT_TO_ESPEAK else next((known[code] for code in wanted if code in known), None)


def _by_num2words(number: float, language: str, kind: str = "cardinal", **options: bool) -> list[str]:
    import num2words

    code = _code_among(language, num2words.CONVERTER_CLASSES)
    try:
        return [num2words.num2words(number, lang=code, to=kind, **options)] if code else []
    except (NotImplementedError, ArithmeticError, LookupError, TypeError, ValueError):  # its ways of saying no
        return []


@functools.cache
def _rules(language: str) -> "RbnfEngine | None":
    from unicode_rbnf import RbnfEngine

    code = _code_among(language, RbnfEngine.get_supported_languages())
    return RbnfEngine.for_language(code) if code else None


def _by_cldr(number: int | str, language: str, kind: str = "cardinal") -> list[str]:
    from unicode_rbnf import FormatPurpose
    from unicode_rbnf.engine import RbnfError

    if not (rules := _rules(language)):
        return []
    try:
        result = rules.format_number(number, FormatPurpose[kind.upper()])
    except (RbnfError, ValueError, RecursionError):
        return []
    return [result.text, *(text for name, text in result.text_by_ruleset.items() if not _SELDOM_SPOKEN.search(name))]


@functools.lru_cache(1 << 16)
def spelled(number: int, language: str, kind: str = "cardinal") -> Readings:
    """As a `cardinal`, an `ordinal` or a `year`, in each gender and case."""
    code = subtags(language)[0]
    if kind == "year" and code in ("zh", "yue", "ja"):  # the CLDR's rules lose the zeros here
        return () if code == "ja" else one_by_one(str(number), language)
    readings = _by_num2words(number, language, kind) if kind != "year" or code == "en" else []
    if code == "ja" and kind != "year":  # eSpeak NG reads kana, but no kanji
        readings = _by_num2words(number, language, kind, reading=True) + readings
    if code != "en":
        readings += _by_cldr(number, language, kind)
    elif readings:
        readings += [
            readings[0].replace(" and ", " "),
            re.sub(r"^one(?= hundred| thousand| \w+illion)", "a", readings[0]),
        ]
    return distinct(reading for reading in readings if reading.strip() and not re.search(r"\d", reading))


def one_by_one(digits: str, language: str) -> Readings:
    names = {digit: spelled(int(digit), language) for digit in set(digits)}
    if not all(names.values()):
        return ()
    reading = " ".join(names[digit][0] for digit in digits)
    return distinct([reading, reading.replace("zero", "oh")] if subtags(language)[0] == "en" else [reading])


def whole(digits: str, language: str) -> Readings:
    """An amount, as opposed to a year or a code."""
    if len(digits) > LONGEST_NUMBER or (len(digits) > 1 and int(digits[0]) == 0):
        return one_by_one(digits, language)
    return spelled(int(digits), language)


def bare(digits: str, language: str) -> Readings:
    """Digits with nothing to say what they are: an amount, a year, a room number or a code."""
    amounts = whole(digits, language)
    if not amounts or not 2 <= len(digits) <= LONGEST_NUMBER:
        return amounts
    if int(digits[0]) == 0:
        return distinct([*amounts, *spelled(int(digits), language)[:1]])
    number, english = int(digits), subtags(language)[0] == "en"
    years = spelled(number, language, "year")[:1] if 100 < number <= (9999 if english else 2099) else ()
    codes = one_by_one(digits, language) if len(digits) > 2 else ()
    return distinct([*years, *amounts, *codes] if english and 1100 <= number < 2000 else [*amounts, *years, *codes])


def _word_around(phrases: Iterable[str], before: Readings, after: Readings) -> str | None:
    """What stands between a reading of one number and a reading of another."""
    for phrase in phrases:
        for head, tail in ((head, tail) for head in before for tail in after):
            if phrase.startswith(head) and phrase.endswith(tail):
                return phrase[len(head) : -len(tail)].strip(" ・") or None
    return None


@functools.cache
def _point(language: str) -> str | None:
    phrases = _by_num2words(7.5, language) + _by_cldr("7.5", language)
    return _word_around(phrases, spelled(7, language), spelled(5, language))


@functools.cache
def minus(language: str) -> str | None:
    return _word_around(_by_cldr(-7, language) + _by_num2words(-7, language), ("",), spelled(7, language))


def decimal(digits: str, fraction: str, language: str) -> Readings:
    """3.10 is "three point one zero", "three point ten", "three point one", or a time or a verse: "three ten"."""
    heads, point = whole(digits or "0", language), _point(language)
    if not heads or not point:
        return ()
    singly, together = one_by_one(fraction, language), whole(fraction, language)[:1]
    english = subtags(language)[0] == "en"
    tails = [*singly, *together] if english or len(fraction) > 2 else [*together, *singly]
    readings = [f"{heads[0]} {point} {tail}" for tail in tails]
    if english and not digits.strip("0"):
        short = [f"{zero} {point} {tails[0]}" for zero in ("", "oh", "nought")]
        readings = readings + short if digits else short[:1] + readings
    if (significant := fraction.rstrip("0")) != fraction:
        readings.append(f"{heads[0]} {point} {one_by_one(significant, language)[0]}" if significant else heads[0])
    if len(fraction) == 2:
        readings += [f"{heads[0]} {tail}" for tail in together]
    return distinct(readings)
