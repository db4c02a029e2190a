"""Dates in figures, and times of day in languages other than English."""

import re

from ssa.text.languages import subtags
from ssa.text.orthography.numbers import english, numerals, quantities
from ssa.text.orthography.numbers.numerals import Readings

DATE = r"(?<![/-])(?:[12]\d{3}-[01]\d-[0-3]\d|[0-3]?\d(?:/[0-3]?\d/|\.[0-3]?\d\.|-[0-3]?\d-)[12]\d{3})(?![/-]\d)"
CLOCK = r"(?<!\d:)(?:[01]?\d|2[0-4])(?::| ?h ?)[0-5]\d(?!:\d)(?: Uhr)?"
_OF = {"es": "de", "pt": "de", "ca": "de", "gl": "de"}  # tres de mayo de 1990
_DAYS_IN_CARDINALS = {"fr", "es", "pt", "it", "ca", "gl", "nl", "ro", "tr"}  # but perhaps for the first
_YEARS_IN_HUNDREDS = {"en", "de", "nl", "sv", "da", "nb"}
_YEAR_FIRST = {"zh", "yue", "ja", "ko", "hu", "lt", "lv", "eu"}
_HOUR = {"de": "Uhr", "fr": "heures", "nl": "uur", "es": "y", "it": "e", "pt": "e"}  # before the minutes


def _orders(fields: list[int], language: str) -> list[tuple[int, int, int]]:
    """The day, month and year that the three numbers may be."""
    first, second, third = fields
    orders = [(third, second, first)] if first > 31 else [(first, second, third), (second, first, third)]
    if subtags(language) in (("en",), ("en", "us")):
        orders.reverse()
    possible = [(day, month, year) for day, month, year in orders if 1 <= day <= 31 and 1 <= month <= 12]
    return possible if subtags(language)[0] == "en" else possible[:1]


def _days_and_months(day: int, month: int, language: str) -> list[str]:
    code, name = subtags(language)[0], quantities.month_name(month, language)
    if code == "en":
        after, before = english.day(day, before_month=False)[0], english.day(day, before_month=True)[1]
        return [f"{name} {after}", f"{before} {name}"][:: 1 if subtags(language)[1:] in ((), ("us",)) else -1]
    cardinals, ordinals = numerals.spelled(day, language)[:1], numerals.spelled(day, language, "ordinal")[:3]
    days = (*ordinals[: day == 1], *cardinals) if code in _DAYS_IN_CARDINALS else ordinals or cardinals
    months = zip(ordinals, numerals.spelled(month, language, "ordinal")) if code == "de" else ()  # dritter zehnter
    return [*(f"{said} {_OF.get(code, '')} {name}" for said in days if name), *map(" ".join, months)]


def date(typed: str, language: str) -> Readings:
    """With the month's name, or else number by number."""
    fields = [int(field) for field in re.split("[./-]", typed)]
    code, kinds = subtags(language)[0], ("year", "cardinal")
    ordered = kinds if code in _YEARS_IN_HUNDREDS else kinds[::-1]
    years = [said for kind in ordered for said in numerals.spelled(max(fields), language, kind)[:1]]
    apart = [numerals.spelled(field, language)[:1] for field in fields]
    if not all(apart):
        return ()
    orders = [] if code in _YEAR_FIRST else _orders(fields, language)
    named = [said for day, month, _ in orders for said in _days_and_months(day, month, language)]
    of = _OF.get(code, "")
    in_figures = [" ".join(year if field > 99 else said[0] for field, said in zip(fields, apart)) for year in years]
    return (*(f"{said} {of} {year}" for year in years for said in named), *in_figures)


def clock(typed: str, language: str) -> Readings:
    """14:30 may also be a score or a verse, so the bare numbers are a reading too."""
    hour, minute = map(int, re.findall(r"\d+", typed))
    hours, minutes = numerals.spelled(hour, language)[:3], numerals.spelled(minute, language)[:1]
    if not hours or not minutes:
        return ()
    word = _HOUR.get(subtags(language)[0], "")
    worded = [f"{said} {word} {minutes[0]}" if minute else f"{said} {word * (len(word) > 1)}" for said in hours]
    bare = f"{hours[0]} {minutes[0]}"
    return (*worded, bare) if "h" in typed or not minute else (bare, *worded)
