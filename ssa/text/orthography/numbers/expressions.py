"""Finding the numbers in text, with what is read along with them, and giving the likely readings of each."""

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from ssa.text.languages import subtags
from ssa.text.orthography.numbers import dates, english, numerals, quantities, roman
from ssa.text.orthography.numbers.numerals import Readings, distinct
from ssa.text.orthography.scripts import UNSPACED

_GAP = "[ \xa0\u2009\u202f]"
_LETTER = rf"[^\W_{UNSPACED}]"
_START = rf"(?<!{_LETTER})(?<![\u0300-\u036f])(?<!\d[.,])(?<!{_LETTER}['’])"
_END = rf"(?!{_LETTER}|[.,]\d)"
_SUFFIX = re.compile(r"['’][^\W\dA-Z]+\b")  # as in VIII's, and the Turkish 1984'te
_SIGN = f"[{re.escape(''.join(quantities.CURRENCIES))}]"
_ORDINAL_ENDINGS = {
    "en": "st|nd|rd|th",
    "fr": "ers?|ère|re|[èe]mes?|es?|nde?|ᵉʳ?",
    "nl": "ste|de|e",
    "ca": "r|n|t|è|a",
    "sv": ":[ae]",
    **dict.fromkeys(("es", "it", "pt", "gl"), r"\.?[ºª]|er"),
    **dict.fromkeys(("ru", "uk", "be"), "-(?:й|я|е|го|му|м|ю|ая|ое|ый|ой)"),
}
_ORDINAL_WITH_STOP = frozenset("de cs sk pl da nb nn fi et hu is fo lv sl hr sr tr".split())  # noqa: SIM905
_GERMAN_ARTICLES = {"der", "die", "das", "dem", "den", "des", "am", "im", "zum", "zur", "vom", "beim"}


class Expression(NamedTuple):
    start: int
    end: int
    readings: Readings


class Expressions:
    """One language's reader. Each group of its pattern is read by the method of that name."""

    def __init__(self, language: str) -> None:
        self._language, self._code = language, subtags(language)[0]
        self._point = quantities.decimal_sign(language)
        # In English an ordinary space parts two numbers.
        space = "[\xa0\u2009\u202f]" if self._code == "en" else _GAP
        thousands = rf"(?:(?:{space}|['’]|{'[.]' if self._point == ',' else ','})\d\d\d)++(?!\d)"
        lakhs = r"|\d\d?(?:,\d\d){1,4},\d\d\d(?!\d)" if self._point == "." else ""
        self._grouped = re.compile(rf"(?<!\d:)(?!0)\d{{1,3}}{thousands}{lakhs}")
        number = rf"(?:(?:{self._grouped.pattern}|\d++)(?:[.,]\d++)?|(?<![\w.])\.\d++)"
        units = "|".join(map(re.escape, sorted(quantities.units(language), key=len, reverse=True)))
        scale = english.SCALE if self._code == "en" else r"(?i:mil[ljhi]\w+|miliard\w*)"
        ending = _ORDINAL_ENDINGS.get(self._code, "(?!)")
        roman_ending = r"e|ème|(?<=\bI)er" if self._code == "fr" else "(?!)"
        kinds = {
            "money": rf"(?:US|[ACR])?(?P<sign>{_SIGN}){_GAP}?(?P<price>{number})(?:{_GAP}?(?P<scale>{scale}))?{_END}",
            "money_after": rf"(?P<cost>{number}){_GAP}?(?P<sign_after>{_SIGN})(?!\d)",
            "date": dates.DATE + _END,
            "clock": dates.CLOCK + _END if self._code != "en" else "(?!)",
            "english": english.PATTERN + _END if self._code == "en" else "(?!)",
            "ordinal": rf"(?P<rank>{self._grouped.pattern}|\d++)(?i:{ending}){_END}",
            "measure": rf"(?P<amount>{number}){_GAP}?(?P<unit>{units})(?!{_LETTER}|['’]\w)",
            "percent_first": rf"%(?P<share>{number}){_END}",
            "fraction": rf"(?:(?P<wholes>\d{{1,3}}){_GAP}?)?(?P<part>[¼-¾⅐-⅞])",
            "number": number + _END,
            "minus": r"(?<![^\s(])[-−](?=\d)",
            "roman": rf"(?P<numeral>[IVXLCDM]{{1,15}})(?P<ending>{roman_ending})?{_END}(?!['’](?!s\b)\w)",
        }
        alternatives = "|".join(f"(?P<{name}>{pattern})" for name, pattern in kinds.items())
        self._pattern = re.compile(rf"{_START}(?:{alternatives})|(?P<dash>(?<=\d)[-–](?=\d))")

    def find(self, text: str) -> Iterator[Expression]:
        """In order. What has no reading here is left out, for eSpeak NG to pronounce as it stands."""
        for match in self._pattern.finditer(text):
            if readings := getattr(self, f"_{match.lastgroup}")(match):
                suffix = _SUFFIX.match(text, match.end())
                ending = suffix[0] if suffix else ""
                spoken = distinct(reading.strip() + ending for reading in readings)
                yield Expression(match.start(), match.end() + len(ending), spoken)

    def _digits(self, number: str) -> tuple[str, str]:
        """Before and after the decimal sign."""
        grouped = self._grouped.match(number)
        head = grouped[0] if grouped else re.split("[.,]", number)[0]
        return re.sub(r"\D", "", head), number[len(head) + 1 :]

    def _amount(self, number: str) -> Readings:
        digits, fraction = self._digits(number)
        return (
            numerals.decimal(digits, fraction, self._language) if fraction else numerals.whole(digits, self._language)
        )

    def _count(self, number: str) -> Decimal:
        """As much of it as decides between singular and plural."""
        digits, fraction = self._digits(number)
        return Decimal(f"{digits[-9:] or 0}.{fraction[:3]}")

    def _number(self, match: re.Match[str]) -> Readings:
        number, (before, after) = match[0], _neighbours(match)
        if not number.isdecimal():
            apart = [numerals.whole(part, self._language) if part.isdecimal() else () for part in number.split(" ")]
            separate = [" ".join(readings[0] for readings in apart)] if all(apart) else []
            return (*(self._amount(number) or [re.sub(_GAP, "", number)]), *separate)
        cardinals = numerals.bare(number, self._language)
        if self._code in ("zh", "yue") and len(number) == 4 and after.startswith("年"):
            return numerals.one_by_one(number, self._language) + cardinals
        if len(number) > 3:
            return cardinals
        months = quantities.months(self._language)
        if self._code == "en":
            dated = any(word.istitle() and word.lower() in months for word in (before, after))
            return english.day(int(number), after.lower() in months) + cardinals if dated else cardinals
        if self._code in _ORDINAL_WITH_STOP and after and match.string[match.end()] == ".":
            ordinals = numerals.spelled(int(number), self._language, "ordinal")
            likely = after.islower() or after.lower() in months or before.lower() in _GERMAN_ARTICLES
            return ordinals + cardinals if likely else cardinals and cardinals + ordinals
        return cardinals

    def _ordinal(self, match: re.Match[str]) -> Readings:
        digits = self._digits(match["rank"])[0]
        return numerals.spelled(int(digits), self._language, "ordinal") if len(digits) <= 9 else ()

    def _price(self, sign: str, number: str, scale: str | None) -> Readings:
        digits, cents = self._digits(number)
        name = quantities.currency_name(sign, Decimal(10**6) if scale else self._count(number), self._language)
        amounts = self._amount(number) or (number,)
        if self._code == "en":
            return english.price(sign, name, amounts, digits, cents, scale)
        readings = [f"{amount} {scale or ''} {name}" for amount in amounts]
        if len(cents) == 2 and not scale and (wholes := numerals.whole(digits or "0", self._language)):
            name = quantities.currency_name(sign, self._count(digits or "0"), self._language)
            small = numerals.spelled(int(cents), self._language)[0] if int(cents) else ""
            readings[:0] = [f"{whole} {name} {small}" for whole in wholes]
        return tuple(readings)

    def _money(self, match: re.Match[str]) -> Readings:
        return self._price(match["sign"], match["price"], match["scale"])

    def _money_after(self, match: re.Match[str]) -> Readings:
        return self._price(match["sign_after"], match["cost"], None)

    def _with_unit(self, number: str, symbol: str) -> Readings:
        amounts = self._amount(number) or (number,)
        phrases = quantities.unit_phrases(symbol, self._count(number), self._language)
        if self._code == "en":
            phrases = english.unit_phrases(phrases, symbol)
        if symbol.isalpha() or not phrases:  # it may be a word, or be spelled out
            phrases = [*phrases, "{} " + symbol]
        return (
            *(p.replace("{}", f" {amounts[0]} ") for p in phrases),
            *(phrases[0].replace("{}", f" {a} ") for a in amounts),
        )

    def _measure(self, match: re.Match[str]) -> Readings:
        return self._with_unit(match["amount"], match["unit"])

    def _percent_first(self, match: re.Match[str]) -> Readings:
        return self._with_unit(match["share"], "%")

    def _fraction(self, match: re.Match[str]) -> Readings:
        above, below = map(int, unicodedata.normalize("NFKC", match["part"]).split("⁄"))
        return english.fraction(above, below, match["wholes"]) if self._code == "en" else ()

    def _date(self, match: re.Match[str]) -> Readings:
        return dates.date(match[0], self._language)

    def _clock(self, match: re.Match[str]) -> Readings:
        return dates.clock(match[0], self._language)

    def _english(self, match: re.Match[str]) -> Readings:
        return english.readings(match)

    def _minus(self, match: re.Match[str]) -> Readings:
        word = numerals.minus(self._language)
        return (word, "") if word else ()

    def _dash(self, match: re.Match[str]) -> Readings:
        """A range, a score or a telephone number."""
        return () if self._code != "en" else ("to", "") if match[0] == "–" else ("", "to")

    def _roman(self, match: re.Match[str]) -> Readings:
        stop = "." if match.string.startswith(".", match.end()) and self._code in _ORDINAL_WITH_STOP else ""
        return roman.readings(match["numeral"], _neighbours(match)[0], match["ending"] or stop, self._language)


def _neighbours(match: re.Match[str]) -> tuple[str, str]:
    """The words on either side, across nothing but a space or a full stop."""
    before = re.search(r"\b(\w+)\.?\s$", match.string[max(0, match.start() - 20) : match.start()])
    after = re.match(r"\.?\s?(\w+)", match.string[match.end() : match.end() + 20])
    return before[1] if before else "", after[1] if after else ""
