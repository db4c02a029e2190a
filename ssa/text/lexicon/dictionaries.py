"""The lines of pronouncing dictionaries: CMUdict's, Kaldi's, HTK's, the Montreal aligner's, and lists of IPA."""

import re
import unicodedata
from pathlib import Path

from ssa import events
from ssa.errors import InputError
from ssa.text.lexicon.spreadsheets import PROBABILITY, as_plain_lines
from ssa.text.reading import read_lines

Row = tuple[int, list[str]]  # a line's number; its word, any probabilities, and its phones
_IPA = re.compile("[/\\[\u0250-\u036fæçðøŋœθβχ]")
_NO_SOUNDS = "/[]()ˈˌ.‿|‖-'"
_TIES = "\u0361\u035c\u200d"


def _lines(path: Path, encoding: str | None) -> list[tuple[int, str]]:
    return [
        (number, re.split(r"\s#(?:\s|$)", line)[0].rstrip() if "#" in line else line)
        for number, line in read_lines(path, encoding)
        if not line.startswith((";;", "##", "# ", "#\t", "//"))
    ]


def _with_whole_words(lines: list[tuple[int, str]]) -> list[Row]:
    """Where lines have tabs, a tab ends the word. Elsewhere, a no-break space does so only before a phone."""
    rows = [(number, line.split()) for number, line in lines]
    tabbed = 2 * sum("\t" in line for _, line in lines) > len(lines)
    phones: set[str] = set()
    for (_, line), (_, fields) in zip(lines, rows):
        if tabbed and "\t" in line:
            word = line.partition("\t")[0].split()
        elif line[len(fields[0]) : len(fields[0]) + 1] in ("\xa0", "\u202f"):
            phones = phones or {phone for _, other in rows for phone in other[2:]}
            word = line.partition(" ")[0].split() if fields[1] not in phones and " " in line else []
        else:
            continue
        if len(word) > 1 and not PROBABILITY.fullmatch(word[1]) and word[1][0] != "[":
            fields[: len(word)] = [line.partition("\t" if tabbed and "\t" in line else " ")[0].strip()]
    return rows


def _without_htk_fields(rows: list[Row]) -> None:
    """HTK's `[output symbol]` is no phone, and neither is the pause that ends its pronunciations."""
    for _, fields in rows:
        if len(fields) > 2 and fields[1][0] == "[" and fields[1][-1] == "]":
            del fields[1]
    if any(fields[-1] == "sp" for _, fields in rows) and not any("sp" in fields[1:-1] for _, fields in rows):
        for _, fields in rows:
            if len(fields) > 2 and fields[-1] in ("sp", "sil"):
                del fields[-1]


def ipa_sounds(ipa: str) -> list[str]:
    """Each letter with its diacritics, its length and any letter that is tied to it."""
    sounds: list[str] = []
    for character in (character for character in ipa if character not in _NO_SOUNDS and not character.isspace()):
        modifies = unicodedata.category(character) in ("Mn", "Lm", "Sk", "No", "Nd", "Cf") or character == ":"
        if sounds and (modifies or sounds[-1][-1] in _TIES):
            sounds[-1] += character
        else:
            sounds.append(character)
    return sounds


def _variants(fields: list[str]) -> list[str]:
    return [variant for variant in re.split(r"[,;]|(?<=[/\]]) (?=[/\[])", " ".join(fields[1:])) if variant.strip()]


def _is_unspaced(rows: list[Row]) -> bool:
    """Are more pronunciations one long symbol than are several symbols?"""
    sample = [variant.split() for _, fields in rows[:: 1 + len(rows) // 500] for variant in _variants(fields)]
    long = sum(len(symbols) == 1 and len(ipa_sounds(symbols[0])) > 2 - (symbols[0][0] == "/") for symbols in sample)
    return long > sum(len(symbols) > 1 for symbols in sample) and 4 * long > len(sample)


def read_rows(path: Path, encoding: str | None) -> list[Row]:
    rows = _with_whole_words(as_plain_lines(_lines(path, encoding), path))
    if not rows:
        raise InputError(f"{path} holds no pronunciations. Write a word and then its phones on each line.")
    for number, fields in rows:
        if len(fields) < 2:
            raise InputError(f"{path}, line {number}: {fields[0][:60]!r} has no phones. Write a word, then its phones.")
    _without_htk_fields(rows)
    if not _is_unspaced(rows):
        return rows
    if any(_IPA.search(fields[1]) for _, fields in rows):
        spaced = [(n, [fields[0], *ipa_sounds(variant)]) for n, fields in rows for variant in _variants(fields)]
        return [row for row in spaced if len(row[1]) > 1]
    if len({fields[-1] for _, fields in rows}) > 100:  # fewer may be meant: a model for each word
        events.caution(str(path), "most of its words are one phone each. Put spaces between the phones.")
    return rows
