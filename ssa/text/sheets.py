"""Lexicons and tables of letters, as spreadsheets save them: any separator, quotes, a title and a header."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ssa.errors import InputError

Line = tuple[int, str]  # with its number
Row = tuple[int, list[str]]
_SEPARATORS = "\t;,"
_MOST_ABOVE, _MOST_LINES = 4, 20  # rows of a title; lines of a cell
_FORMULA_GUARD = re.compile(r"^'(?=[=+@-])")  # which keeps a spreadsheet from running the cell
_WORDS = "word|orthograph|spelling|grapheme|letter|lexeme|headword|entry|form|in$|from$"
_PHONES = "phon|pronunciation|ipa|sound|transcription|x-?sampa|sampa|arpabet|out$|to$"
COLUMNS = {
    "spelling": _WORDS,
    "phones": _PHONES,
    "gloss": "gloss|meaning|translation|definition",
}  # what their headings start with


class Sheet(NamedTuple):
    columns: dict[str, int]  # by what they hold; empty if there is no header
    rows: list[Row]


def _cells(line: str, separator: str) -> list[str]:
    """A quotation mark that does not close is a character, as it is in SAMPA."""
    try:
        cells = next(csv.reader([line], delimiter=separator, strict=True, skipinitialspace=separator != "\t"))
    except csv.Error:
        cells = line.split(separator)
    cells = [_FORMULA_GUARD.sub("", cell.strip()) for cell in cells]
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def separator_of(lines: Sequence[Line], path: Path) -> str | None:
    """The one that ends the first cell of most lines; None if spaces do."""
    sample, is_csv = [line for _, line in lines[:: 1 + len(lines) // 500]], path.suffix.lower() == ".csv"
    first_cell = r'(?:"(?:[^"]|"")*"|[^,;\t]*)' if is_csv else r'(?:"(?:[^"]|"")*"|[^\s,;]+) ?'
    counts = {
        separator: sum(
            bool("\t" in line if separator == "\t" else re.match(first_cell + separator, line)) for line in sample
        )
        for separator in _SEPARATORS
    }
    return next((separator for separator, count in counts.items() if 2 * count > len(sample)), None)


def _with_whole_cells(lines: Sequence[Line], separator: str) -> list[Line]:
    """A quoted cell may run over several lines."""
    opening, closing = re.compile(f'(?:^|{separator})"[^"]*$'), re.compile(f'[^"]*"(?:{separator}|$)')
    whole, place = [], 0
    while place < len(lines):
        (number, line), size = lines[place], 1
        if line.count('"') % 2 and opening.search(line):
            following = [text for _, text in lines[place + 1 : place + _MOST_LINES]]
            last = next((n for n, text in enumerate(following) if '"' in text), None)
            if last is not None and closing.match(following[last]):
                line, size = " ".join([line, *following[: last + 1]]), last + 2
        whole.append((number, line))
        place += size
    return whole


def _header(cells: list[str], headings: Mapping[str, str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for place, cell in enumerate(cells):
        if name := next((name for name, start in headings.items() if re.match(start, cell, re.IGNORECASE)), None):
            columns.setdefault(name, place)
    return columns if "spelling" in columns and len(columns) > 1 else {}


def read_sheet(lines: Sequence[Line], separator: str, path: Path, headings: Mapping[str, str] = COLUMNS) -> Sheet:
    """Without empty rows, the header, and any title above that."""
    rows = [
        (number, cells) for number, line in _with_whole_cells(lines, separator) if (cells := _cells(line, separator))
    ]
    if rows and rows[0][1] == ["sep="]:  # a hint to Excel
        del rows[0]
    for place, (_, cells) in enumerate(rows[: _MOST_ABOVE + 1]):
        if columns := _header(cells, headings):
            return Sheet(columns, rows[place + 1 :])
        if len(cells) > 1:
            break
    if not rows:
        raise InputError(f"{path} holds only empty cells. Write a spelling and its phones in each row.")
    has_title = (
        len(rows[0][1]) == 1 and " " in rows[0][1][0] and max(map(len, rows[0][1][0].split()[1:]), default=0) > 3
    )
    return Sheet({}, rows[has_title:])


def cell(cells: list[str], place: int | None) -> str:
    return cells[place] if place is not None and place < len(cells) else ""


def looks_like_a_heading(rows: Sequence[Row]) -> bool:
    """Is the first row one in some other language? Its second cell then is a word, where the others hold phones."""
    first, others = cell(rows[0][1], 1), [cell(cells, 1) for _, cells in rows[1:200]]
    longest = max((len(symbol) for other in others for symbol in other.split()), default=0)
    return len(others) > 2 and longest <= 4 and max(map(len, first.split()), default=0) > 4
