"""Roman numerals, which only their neighbours tell from words."""

import re

from roman_numerals import InvalidRomanNumeralError, RomanNumeral

from ssa.text.languages import subtags
from ssa.text.orthography.numbers import numerals
from ssa.text.orthography.numbers.numerals import Readings

_COUNTED = re.compile(
    "(?i)war|chapter|part|act|scene|book|volume|vol|section|article|appendix|phase|stage|type|class|grade|title|"
    "kapitel|teil|band|chapitre|partie|tome|acte|capítulo|capitolo|parte"
)
_CROWNED = re.compile(
    "(?i)henry|edward|george|william|charles|james|richard|elizabeth|mary|john|paul|pius|leo|benedict|gregory|"
    "clement|innocent|louis|philip|francis|napoleon|frederick|wilhelm|ferdinand|alexander|nicholas|peter|ivan|"
    "catherine|darius|ramses|constantine"
)
_ALSO_WORDS = {"IV", "VI", "XI", "XX", "XXX"}
_RULERS_IN_CARDINALS = {"fr", "es"}  # Louis quatorze


def readings(numeral: str, before: str, ending: str, language: str) -> Readings:
    """None if it is likelier to be a word. `ending` is a full stop, or the `e` of `XIXe`."""
    try:
        number = int(RomanNumeral.from_string(numeral))
    except InvalidRomanNumeralError:
        return ()
    code = subtags(language)[0]
    counted, crowned = (bool(kind.fullmatch(before)) for kind in (_COUNTED, _CROWNED))
    named = before.istitle() and (counted or crowned)
    cardinals = numerals.spelled(number, language)[:1]
    ordinals = numerals.spelled(number, language, "ordinal")
    if code == "en":
        ordinals = (f"the {ordinals[0]}",)
    if ending not in ("", "."):
        return ordinals if numeral not in "LCDM" else ()  # not "Le", "Ce" or "De"
    if not cardinals or (number >= 40 and len(numeral) < 4 and not named):  # CD, MIX, XL
        return ()
    if len(numeral) == 1 and (not named or (numeral == "I" and crowned)):
        return (numeral, *ordinals, *cardinals) if named else ()  # "I told Mary I would"
    ranked = crowned if code == "en" else code not in _RULERS_IN_CARDINALS and (ending or before.istitle())
    spoken = (*ordinals, *cardinals) if ranked and not counted else (*cardinals, *ordinals)
    doubtful = numeral in _ALSO_WORDS and not (counted or crowned)
    return (numeral, *spoken) if doubtful else (*spoken, numeral) if len(numeral) == 1 else spoken
