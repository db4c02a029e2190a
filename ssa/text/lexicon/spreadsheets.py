"""Finding the words and the phones among the columns of a lexicon that a spreadsheet has saved."""

import logging
import re
import unicodedata
from pathlib import Path

from ssa.errors import InputError
from ssa.text import sheets
from ssa.text.sheets import Line, Row, cell

PROBABILITY = re.compile(r"\d*[.,]\d+(e-?\d+)?|\d+e-\d+")
_LONGEST_PHONES = 2.5  # letters, on average
log = logging.getLogger(__name__)


def _is_number(text: str) -> bool:
    return text in ("0", "1") or bool(PROBABILITY.fullmatch(text))


def _are_short(cells: list[str]) -> bool:
    symbols = [symbol for text in cells for symbol in text.split()]
    return sum(unicodedata.category(c) not in ("Mn", "Lm", "Sk") for c in "".join(symbols)) <= _LONGEST_PHONES * len(
        symbols
    )


def _holds_phones(cells: list[str]) -> bool:
    """Most of them are several short symbols, or stand between slashes or brackets."""
    spaced, marked = sum(" " in text for text in cells), sum(text[0] in "/[" for text in cells)
    return 2 * marked > len(cells) or (2 * spaced > len(cells) and _are_short(cells))


def _column_of_phones(rows: list[Row], path: Path) -> int | None:
    """None if all the cells after the word are phones, or probabilities before them."""
    sample = [cells[1:] for _, cells in rows[:: 1 + len(rows) // 2000]]
    worded = [[text for text in cells if text and not _is_number(text) and text[0] != "#"] for cells in sample]
    if all(len(cells) < 2 for cells in worded):
        first, second = ([text for _, cells in rows[:200] if (text := cell(cells, place))] for place in (0, 1))
        if _holds_phones(first) and not _holds_phones(second):
            raise InputError(f"{path} has its phones before its words. Add a first row that says so: phones, word.")
        return None
    columns = [[text for cells in sample if (text := cell(cells, place))] for place in range(max(map(len, sample)))]
    found = [place for place, cells in enumerate(columns, 1) if 2 * len(cells) > len(sample) and _holds_phones(cells)]
    if len(found) == 1:
        return found[0]
    if not found and all(_are_short(cells) and not any(" " in text for text in cells) for cells in columns[:3]):
        return None
    number, cells = max(rows, key=lambda row: len(row[1]))
    raise InputError(
        f"{path}, line {number}: which column holds the phones is not clear ({cells[1][:30]!r} or {cells[-1][:30]!r}). "
        "Add a first row that names the columns word and phones, or remove the others."
    )


def as_plain_lines(lines: list[Line], path: Path) -> list[Line]:
    """Each as a word, a tab and its phones. The lines of an ordinary dictionary stay as they are."""
    if not lines or not (separator := sheets.separator_of(lines, path)):
        return lines
    columns, rows = sheets.read_sheet(lines, separator, path)
    if columns and "phones" not in columns:
        raise InputError(f"{path} has a header that names no column of phones. Add one, under the heading phones.")
    if not columns and rows and sheets.looks_like_a_heading(rows):
        log.info("%s: line %d is taken for a header.", path, rows.pop(0)[0])
    word, phones = columns.get("spelling", 0), columns.get("phones") if columns else _column_of_phones(rows, path)
    if phones is None:
        return [(number, "\t".join(cells)) for number, cells in rows]
    if any(len(cells) > 2 for _, cells in rows):
        log.info("%s: the words are in column %d and the phones in column %d.", path, word + 1, phones + 1)
    for number, cells in rows:
        if not cell(cells, word):
            raise InputError(f"{path}, line {number}: the word is missing. Write it, or remove the row.")
    numbers = [] if columns else [p for p in range(1, phones) if all(_is_number(cell(cells, p)) for _, cells in rows)]
    return [(number, "\t".join(cell(cells, place) for place in (word, *numbers, phones))) for number, cells in rows]
