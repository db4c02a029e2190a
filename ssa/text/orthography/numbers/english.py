"""The ways in which English says prices, decades, times of day, heights, telephone numbers and fractions."""

import re
from decimal import Decimal

from ssa.text.orthography.numbers import numerals, quantities
from ssa.text.orthography.numbers.numerals import Readings

_SCALES = {"k": "thousand", "m": "million", "mn": "million", "b": "billion", "bn": "billion", "tn": "trillion"}
_SMALL_CHANGE = {"$": ("cent", "cents"), "€": ("cent", "cents"), "£": ("penny", "pence")}
SCALE = r"(?i:thousand|[mb]illion|trillion|bn|(?<=\d)(?:mn|tn|[kmb]))"
_HALF_OF_DAY = r"[ \xa0\u202f]?(?P<half>[aApP])(?:\. ?)?[mM]"
PATTERN = (
    r"(?:['’]?(?P<decade>[1-9]\d{0,2}0)['’]?[sS]"
    rf"|(?<!\d:)(?P<hour>[01]?\d|2[0-4])(?:[:.](?P<minutes>[0-5]\d))?{_HALF_OF_DAY}"
    r"|(?<!\d:)(?P<time>(?:[01]?\d|2[0-4]):[0-5]\d)(?!:\d)"
    r"|(?<!/)(?:(?P<integer>[1-9]\d?) )?(?P<above>[1-9])/(?P<below>[2-9]|10|16)(?!/)"
    r"|(?P<feet>[1-9])['’′] ?(?P<inches>1[01]|\d)(?:[\"”″]|'')?"
    r"|(?<!-)(?P<telephone>(?:\d{3}-){1,2}\d{4})(?!-\d)"
    r"|(?:#|No\. ?|№ ?)(?P<numbered>\d{1,4}))"
)


def _cardinal(digits: str | int) -> str:
    return numerals.spelled(int(digits), "en")[0]


def readings(match: re.Match[str]) -> Readings:
    """Of a match of `PATTERN`."""
    if match["decade"]:
        said = numerals.bare(match["decade"], "en")[0] if match["decade"][:3] not in ("201", "202", "203") else None
        said = said or numerals.spelled(int(match["decade"]), "en", "year")[0]
        return (re.sub("y$", "ie", said) + "s",)
    if match["hour"]:
        times = _time(match["hour"], match["minutes"] or "00")
        return tuple(f"{time} {match['half']} m" for time in times if not time.endswith("hundred"))
    if match["time"]:
        return _time(*match["time"].split(":"))
    if match["feet"]:
        feet, inches = _cardinal(match["feet"]), _cardinal(match["inches"])
        return f"{feet} foot {inches}", f"{feet} {inches}", f"{feet} feet {inches} inches"
    if match["telephone"]:
        as_range = " to ".join(numerals.bare(part, "en")[0] for part in match["telephone"].split("-"))
        return (*numerals.one_by_one(match["telephone"].replace("-", ""), "en"), as_range)
    if match["numbered"]:
        numbers = numerals.bare(match["numbered"], "en")
        refusal = [f"no {numbers[0]}"] if match[0].startswith("No") else []  # No. 5 of them left.
        return (*(f"number {reading}" for reading in numbers), *refusal)
    above, below = int(match["above"]), int(match["below"])
    apart = " ".join(map(_cardinal, filter(None, match.group("integer", "above", "below"))))
    return (*fraction(above, below, match["integer"]), apart) if above < below else (apart,)


def _time(hour: str, minutes: str) -> Readings:
    hours = [_cardinal(hour), _cardinal(int(hour) % 12 or 12)]
    if not int(minutes):
        return (*hours, *(f"{said} o'clock" for said in hours), f"{hours[0]} hundred")
    past = f"oh {_cardinal(minutes)}" if int(minutes) < 10 else _cardinal(minutes)
    idioms = {15: f"quarter past {hours[1]}", 30: f"half past {hours[1]}"}
    return (*(f"{said} {past}" for said in hours), idioms.get(int(minutes), f"{hours[0]} {_cardinal(minutes)}"))


def day(number: int, before_month: bool) -> Readings:
    if not 1 <= number <= 31:
        return ()
    ordinal = numerals.spelled(number, "en", "ordinal")[0]
    return (f"{ordinal} of", f"the {ordinal} of", ordinal) if before_month else (ordinal, f"the {ordinal}")


def fraction(above: int, below: int, integer: str | None) -> Readings:
    names = {2: ["half"], 4: ["quarter", "fourth"]}.get(below) or numerals.spelled(below, "en", "ordinal")[:1]
    parts = [f"{_cardinal(above)} {name}{'s' * (above > 1)}" for name in names]
    with_article = [f"{'an' if below == 8 else 'a'} {names[0]}"] if above == 1 else []
    if integer:
        return tuple(f"{_cardinal(integer)} and {part}" for part in with_article + parts)
    return (*parts, *with_article, *names[: above == 1])


def price(sign: str, name: str, amounts: Readings, digits: str, cents: str, scale: str | None) -> Readings:
    """Before a noun the currency is singular, as in "a five dollar bill", and it is often left out."""
    singular = quantities.currency_name(sign, Decimal(1), "en")
    if len(cents) == 2 and not scale and len(digits) <= numerals.LONGEST_NUMBER:
        whole = int(digits or 0)
        name, amounts = quantities.currency_name(sign, Decimal(whole), "en"), numerals.spelled(whole, "en")
        if int(cents):
            return _with_change(sign, amounts[0] if whole else "", name, int(cents))
    scale = _SCALES.get(scale.lower(), scale) if scale else ""
    hundreds = len(digits) == 4 and not cents and digits.endswith("00")
    amounts += numerals.spelled(int(digits), "en", "year")[:1] if hundreds else ("a",) * (amounts[0] == "one")
    return (*(f"{amount} {scale} {name}" for amount in amounts), *(f"{amounts[0]} {scale} {n}" for n in (singular, "")))


def _with_change(sign: str, whole: str, name: str, cents: int) -> Readings:
    small = _cardinal(cents)
    change = f"{small} {_SMALL_CHANGE.get(sign, ('', ''))[cents > 1]}"
    if not whole:
        return change, f"{small} {'p' if sign == '£' else 'cent'}"
    return (
        f"{whole} {name} and {change}",
        f"{whole} {name} {small}",
        f"{whole} {'oh' * (cents < 10)} {small}",
        f"{whole} {name} {change}",
        *([f"a {name} {small}"] if whole == "one" else []),
    )


def unit_phrases(phrases: list[str], symbol: str) -> list[str]:
    """With the singular of "a 5 km run", and what people say for short."""
    singular = quantities.unit_phrases(symbol, Decimal(1), "en")[:1]
    short = [re.sub(" (Celsius|Fahrenheit)", "", phrases[0]), re.sub(" per hour", " an hour", phrases[0])]
    return [*phrases, *singular, *short, *({"m": ["{} million"], "kg": ["{} kilos"]}.get(symbol, []))]
