"""Reading `orthography=FILE`: a table of spellings and their phones, or an alphabet that ssa wrote."""

import unicodedata
from dataclasses import replace
from pathlib import Path

from ssa import events
from ssa.errors import InputError
from ssa.text import sheets
from ssa.text.orthography import tones
from ssa.text.orthography.letters import Rule
from ssa.text.orthography.orthography import APOSTROPHES, CLAUSE_SIGNS, Orthography
from ssa.text.reading import read_lines, written_in

LETTER, PUNCTUATION = "letter", "punctuation"
_HEADINGS = {
    "left": r"left|before|preced|context.?before",
    "right": r"right|after|follow|context.?after",
    "role": "role$",
    **sheets.COLUMNS,
}
_SILENCE = ("-", "∅", "_", "silent", "(silent)")
_MOST_RULES, _LONGEST_SPELLING = 20_000, 20


def _sheet(path: Path, encoding: str | None) -> sheets.Sheet:
    lines = [(number, line) for number, line in read_lines(path, encoding) if not line.startswith(("# ", "//"))]
    if not lines or len(lines) > _MOST_RULES:
        raise InputError(f"{path} has {len(lines)} rows. Give a table of 1 to {_MOST_RULES} spellings and phones.")
    if not (separator := sheets.separator_of(lines, path)):
        lines, separator = [(number, "\t".join(line.split(maxsplit=1))) for number, line in lines], "\t"
    sheet = sheets.read_sheet(lines, separator, path, _HEADINGS)
    if sheet.columns and not sheet.columns.keys() & {"phones", "role"}:
        raise InputError(f"{path} has a header that names no column of phones. Add one, under the heading phones.")
    if sheet.columns:
        return sheet
    if wide := next((row for row in sheet.rows if len(row[1]) > 2), None):
        raise InputError(
            f"{path}, line {wide[0]}: what the third column ({wide[1][2][:30]!r}) holds is not known. Add a first row "
            "that names the columns: spelling, phones, and any of left and right. Other columns are passed over."
        )
    has_heading = bool(sheet.rows) and sheets.looks_like_a_heading(sheet.rows)
    return sheets.Sheet({"spelling": 0, "phones": 1}, sheet.rows[has_heading:])


def _spellings(cell: str) -> list[str]:
    """A chart may list a letter's forms together, as in `A a`, and show a mark on a dotted circle."""
    bare = cell[1:-1] if len(cell) > 2 and cell[0] + cell[-1] in ("<>", "⟨⟩", "‹›") else cell
    return [unicodedata.normalize("NFC", one) for one in (bare.replace(", ", " ").replace("◌", "").split())]


def _phones(cell: str) -> tuple[str, ...]:
    bare = cell[1:-1] if len(cell) > 2 and cell[0] + cell[-1] in ("//", "[]") else cell
    return () if bare.lower() in _SILENCE else tuple(bare.replace("◌", "").split())


def _rules(sheet: sheets.Sheet, path: Path) -> tuple[list[Rule], str]:
    """Also returns the signs that the table calls punctuation."""
    rules, punctuation = [], ""
    for number, cells in sheet.rows:
        spelling, phones, left, right, role = (
            sheets.cell(cells, sheet.columns.get(name)) for name in ("spelling", "phones", "left", "right", "role")
        )
        spellings = _spellings(spelling)
        if not spellings or max(map(len, spellings)) > _LONGEST_SPELLING:
            raise InputError(f"{path}, line {number}: {spelling[:30]!r} is no spelling. Write one letter, or a few.")
        if role.lower() not in ("", LETTER, PUNCTUATION):
            raise InputError(
                f"{path}, line {number}: the role {role[:30]!r} is not known. Write letter or punctuation."
            )
        if role.lower() == PUNCTUATION:
            punctuation += "".join(spellings)
        elif role and not phones and "phones" in sheet.columns:
            raise InputError(f"{path}, line {number}: {spelling!r} has no phones. Write them, or write `silent`.")
        else:
            rules += [
                Rule(one, _phones(phones), tuple(_spellings(left)), tuple(_spellings(right))) for one in spellings
            ]
    return rules, punctuation


def _capitals(rules: list[Rule], language: str) -> str:
    """Those that are letters of their own. A table that is all in capitals, or lists `A` beside `a`, has none."""
    plain = Orthography(language).plain
    small = {rule for rule in rules if not any(map(str.isupper, rule.spelling))}
    own = [rule.spelling for rule in rules if rule._replace(spelling=plain(rule.spelling)) not in small]
    has_small = any(rule.spelling.islower() for rule in small)
    return "".join(sorted({c for spelling in own for c in spelling if c.isupper()})) if has_small else ""


def _endings(rules: list[Rule]) -> tuple[str, ...]:
    ending = (rule for rule in rules if rule.spelling[-1] in CLAUSE_SIGNS and (not rule.right or "#" in rule.right))
    return tuple(sorted({left + rule.spelling for rule in ending for left in rule.left or [""] if left != "#"}))


def _has_tone_digits(rules: list[Rule]) -> bool:
    """Not if the table makes a digit a sound, nor if it makes a vowel a digit, as SAMPA does."""
    as_sound = (rule for rule in rules if tones.is_tone(rule.spelling) and not all(map(tones.is_tone, rule.phones)))
    as_vowel = (rule for rule in rules if tones.is_vowel(rule.spelling) and "".join(rule.phones).isdigit())
    return not any(as_sound) and not any(as_vowel)


def of_rules(rules: list[Rule], language: str, name: str, *, has_phones: bool = True) -> Orthography:
    """Every sign in a spelling belongs to words."""
    characters = {character for rule in rules for character in rule.spelling}
    apostrophes = characters & set(APOSTROPHES)
    # Several kinds of apostrophe are several letters, though a word processor's curls are not.
    distinct = apostrophes - set("’‘") if len(apostrophes - set("’‘")) > 1 else {"'"} if apostrophes else set()
    signs = {c for c in characters - apostrophes if unicodedata.category(c)[0] not in "LMN"} | distinct
    capitals = _capitals(rules, language) if has_phones else "".join(sorted(filter(str.isupper, characters)))
    orthography = Orthography(language, signs="".join(sorted(signs)), capitals=capitals)
    folded = [
        Rule(orthography.plain(spelling), phones, *(tuple(map(orthography.plain, side)) for side in sides))
        for spelling, phones, *sides in rules
    ]
    orthography = replace(orthography, endings=_endings(folded))
    if not has_phones:
        return orthography
    first: dict[Rule, Rule] = {}
    for rule in folded:
        if (kept := first.setdefault(rule._replace(phones=()), rule)) != rule:
            cure = "Tell them apart in the columns left and right."
            events.caution(name, f"{rule.spelling!r} has two rows, and is always {' '.join(kept.phones)!r}. {cure}")
    return replace(
        orthography, pronounced_by="table", rules=tuple(first.values()), tone_digits=_has_tone_digits(folded)
    )


def read_table(path: Path, language: str, encoding: str | None = None) -> Orthography:
    with written_in(language):
        sheet = _sheet(path, encoding)
    rules, punctuation = _rules(sheet, path)
    has_phones = "phones" in sheet.columns
    if has_phones and not any(rule.phones for rule in rules):
        raise InputError(f"{path} gives no spelling any phones. Write a spelling and then its phones in each row.")
    return replace(of_rules(rules, language, str(path), has_phones=has_phones), punctuation=punctuation)
