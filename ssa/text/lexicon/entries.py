"""From the rows of a lexicon's file to its words, their variants and the probabilities of those."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from ssa.errors import InputError
from ssa.text.lexicon import phone_sets
from ssa.text.lexicon.dictionaries import PROBABILITY, Row, read_rows
from ssa.text.orthography.learning import capitals_in
from ssa.text.orthography.orthography import Orthography

GARBAGE = "SPN"
_FILLER = re.compile(r"(?i:sil|spn|nsn)|\+.+\+")


class Entries(NamedTuple):
    entries: dict[str, list[str]]
    probabilities: dict[str, list[float]]  # where a word's variants differ in them
    upper_case: bool
    orthography: Orthography  # with the capitals that are letters of their own


def _take_probabilities(rows: list[Row], path: Path) -> dict[int, float]:
    """Out of the rows; by the number of the line."""
    # Digits are phones in SAMPA, so a whole number is a probability only if every line has one.
    numbered = all(len(f) > 2 and (f[1] in ("0", "1") or PROBABILITY.fullmatch(f[1])) for _, f in rows)
    chances: dict[int, float] = {}
    for number, fields in rows:
        while fields[1][-1].isdigit() and (PROBABILITY.fullmatch(fields[1]) or (numbered and number not in chances)):
            chance = chances.setdefault(number, float(fields.pop(1).replace(",", ".")))
            if len(fields) < 2 or not 0 < chance <= 1:
                raise InputError(f"{path}, line {number}: write a word, a probability up to 1, and then its phones.")
    return chances


def _bare_symbols(rows: list[Row]) -> dict[str, str]:
    """What becomes of the symbols that hold a mark of stress, or stand for noise."""
    symbols = {symbol for _, fields in rows for symbol in fields[1:]}
    fillers = set(filter(_FILLER.fullmatch, symbols))
    stress = "012" if phone_sets.is_arpabet(symbols - fillers) else ""
    bare = {symbol: re.sub("[ˈˌ/]", "", symbol).rstrip(stress) for symbol in symbols} | dict.fromkeys(fillers, GARBAGE)
    return {symbol: phone for symbol, phone in bare.items() if phone != symbol}


def _capitals(words: list[str]) -> str:
    """Those inside many words. If there are any, also those that alone tell two entries apart."""
    if capitals := capitals_in(set(words)):
        forms = defaultdict(set)
        for word in words:
            forms[word.lower()].add(word)
        twins = (zip(*own) for own in forms.values() if len(own) > 1)
        capitals |= {c for twin in twins for place in twin if len(set(place)) > 1 for c in place if c.isupper()}
    return "".join(sorted(capitals))


def read_entries(path: Path, language: str, encoding: str | None) -> Entries:
    rows = read_rows(path, encoding)
    chances, bare = _take_probabilities(rows, path), _bare_symbols(rows)
    words = [re.sub(r"(?<=.)\(\d+\)$", "", word) if word[-1] == ")" else word for _, (word, *_) in rows]
    orthography = Orthography(language, capitals=_capitals(words))
    entries: dict[str, list[str]] = {}
    probabilities: dict[str, list[float]] = {}
    for word, (number, (_, *phones)) in zip(map(orthography.plain, words), rows):
        variant = " ".join(filter(None, (bare.get(phone, phone) for phone in phones)) if bare else phones)
        if variant.replace(GARBAGE, "").strip() and variant not in entries.setdefault(word, []):
            entries[word].append(variant)
            if chances:
                probabilities.setdefault(word, []).append(chances.get(number, 1.0))
    upper_case = 2 * sum(map(str.isupper, words)) > len(rows)
    differing = {
        word: [c / max(variants) for c in variants]
        for word, variants in probabilities.items()
        if min(variants) < max(variants)
    }
    return Entries(entries, differing, upper_case, orthography)
