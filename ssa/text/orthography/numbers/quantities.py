"""The names of currencies, units and months, and the way numbers are written, from the Unicode CLDR."""

import functools
import re
from collections.abc import Mapping
from decimal import Decimal

from babel import Locale, UnknownLocaleError
from babel.numbers import get_currency_name, get_decimal_symbol
from babel.units import format_unit

from ssa.text.languages import subtags

# The CLDR says "US dollars" and "Canadian dollars". People say the word that the two share.
CURRENCIES = {
    "$": ("USD", "CAD"),
    "£": ("GBP", "EGP"),
    "€": ("EUR", "EUR"),
    "¥": ("JPY", "JPY"),
    "₹": ("INR", "PKR"),
    "₩": ("KRW", "KPW"),
    "₽": ("RUB", "BYN"),
}
_UNITS = {
    "%": "percent",
    "‰": "permille",
    "°": "angle-degree",
    **dict.fromkeys(("°C", "° C", "ºC", "℃"), "celsius"),
    **dict.fromkeys(("°F", "° F", "ºF", "℉"), "fahrenheit"),
    **{"km": "length-kilometer", "m": "length-meter", "cm": "length-centimeter", "mm": "length-millimeter"},
    **{"km²": "square-kilometer", "m²": "square-meter", "m³": "cubic-meter", "ha": "hectare", "ft": "length-foot"},
    **{"kg": "mass-kilogram", "g": "mass-gram", "mg": "mass-milligram", "oz": "mass-ounce"},
    **{"lb": "mass-pound", "lbs": "mass-pound", "l": "volume-liter", "ml": "volume-milliliter"},
    **{"km/h": "kilometer-per-hour", "kph": "kilometer-per-hour", "mph": "mile-per-hour", "m/s": "meter-per-second"},
    **{"h": "duration-hour", "min": "duration-minute", "ms": "duration-millisecond"},
    **{"Hz": "frequency-hertz", "kHz": "kilohertz", "MHz": "megahertz", "GHz": "gigahertz"},
    **{"kB": "kilobyte", "KB": "kilobyte", "MB": "megabyte", "GB": "gigabyte", "TB": "terabyte"},
    **{"kW": "power-kilowatt", "MW": "megawatt", "kWh": "energy-kilowatt-hour"},
}


@functools.cache
def _locale(language: str) -> Locale | None:
    first, *rest = subtags(language)
    for name in (*(f"{first}_{tag}" for tag in rest), first):
        try:
            locale = Locale.parse(name)
        except (UnknownLocaleError, ValueError):
            continue
        if locale.language == first:
            return locale
    return None


def decimal_sign(language: str) -> str:
    locale = _locale(language)
    return "," if locale and subtags(language)[0] != "en" and get_decimal_symbol(locale) == "," else "."


@functools.cache
def months(language: str) -> frozenset[str]:
    """In lower case; in full, in the forms that stand alone and in dates, and abbreviated."""
    locale = _locale(language)
    forms = [form[width] for form in locale.months.values() for width in ("wide", "abbreviated")] if locale else []
    return frozenset(name.lower().rstrip(".") for form in forms for name in form.values())


def month_name(month: int, language: str) -> str:
    """As it stands in a date; empty if the CLDR has no word for it in the language."""
    name = locale.months["format"]["wide"][month] if (locale := _locale(language)) else ""
    return "" if re.search(r"\d", name) else str(name)


def _unit_phrase(unit: str, count: Decimal, locale: Locale, length: str) -> str:
    return re.sub(r"\d+", "{}", format_unit(count, unit, length, "0", locale), count=1)  # type: ignore[arg-type]


@functools.cache
def units(language: str) -> Mapping[str, str]:
    """The CLDR's unit for each symbol, the language's own symbols among them."""
    locale = _locale(language)
    if not locale or locale.language == "en":
        return _UNITS
    local = {_unit_phrase(unit, Decimal(5), locale, "short").strip("{} \xa0\u202f"): unit for unit in _UNITS.values()}
    return {symbol: unit for symbol, unit in local.items() if len(symbol) == 2 and not symbol.isascii()} | _UNITS


@functools.lru_cache(1 << 14)
def unit_phrases(symbol: str, count: Decimal, language: str) -> list[str]:
    """Such as `{} kilometres`; none if the CLDR has no word for it in the language."""
    english = subtags(language)[0] == "en"
    locales = [Locale("en", "GB"), Locale("en", "US")] if english else filter(None, [_locale(language)])
    phrases = [_unit_phrase(units(language)[symbol], count, locale, "long") for locale in locales]
    worded = [phrase for phrase in phrases if "{}" in phrase and phrase.strip("{} \xa0") not in _UNITS]
    return [phrase.replace("per cent", "percent") for phrase in worded]


@functools.lru_cache(1 << 14)
def currency_name(sign: str, count: Decimal, language: str) -> str:
    """The sign itself, which eSpeak NG may know, if the CLDR has no word for it in the language."""
    if not (locale := _locale(language)):
        return sign
    name, other = (get_currency_name(code, count, locale) for code in CURRENCIES[sign])
    words = re.split(r"[\s-]", name)
    if name.isupper():  # only the code
        return sign
    if sign == "¥":
        return next((word for word in words if re.match("(?i)[yji]en|иен", word)), name)
    return next((word for word in words if word in re.split(r"[\s-]", other)), name if len(words) == 1 else sign)
