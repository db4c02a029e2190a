"""Tables with a header, as spreadsheets save them: any delimiter, a title above, and columns in any order."""

import csv
import io
import logging
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ssa.errors import InputError
from ssa.text.reading import read_text

Row = tuple[int, dict[str, str]]  # a line's number, and its cells that are not empty by what they mean
log = logging.getLogger(__name__)


class Headings(NamedTuple):
    """Of one kind of table."""

    columns: Callable[[Iterable[str]], dict[str, int]]  # the place of each that has a meaning
    needed: set[str]
    lack: str  # ends the message if no line has those
    sign_of_row: str = "(?!)"  # a pattern that betrays a row which an open quote has swallowed


def find_header(path: Path, lines: list[str], headings: Headings) -> tuple[int, str, list[str]]:
    """The header's line, its delimiter and its cells. Anything above it is a title."""
    tried = [
        (number, delimiter, next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), []))
        for number, line in enumerate(lines[:50])
        for delimiter in ",;\t|"
    ]
    headers = [entry for entry in tried if headings.needed <= headings.columns(entry[2]).keys()]
    if not headers:
        raise InputError(f"{path} has no header with {headings.lack}")
    return max(headers, key=lambda entry: len(headings.columns(entry[2])))


def read_rows(path: Path, encoding: str | None, headings: Headings) -> list[Row]:
    lines = read_text(path, encoding).split("\n")
    first, delimiter, header = find_header(path, lines, headings)
    places, body = headings.columns(header), lines[first + 1 :]
    # Common Voice leaves quotation marks in its sentences unescaped.
    quoting = csv.QUOTE_NONE if "client_id" in header and delimiter == "\t" else csv.QUOTE_MINIMAL
    reader = csv.reader(io.StringIO("\n".join(body)), delimiter=delimiter, quoting=quoting, skipinitialspace=True)  # type: ignore[arg-type]
    rows, number = [], first + 2
    swallowed = re.compile(rf"\n.*({headings.sign_of_row}|{re.escape(delimiter)}[^ ])", re.IGNORECASE)
    if unused := [cell for i, cell in enumerate(header) if cell and i not in places.values()]:
        log.info("These columns of %s are not used: %s.", path, ", ".join(unused))
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells[len(header) :]) or any(swallowed.search(cell) for cell in cells):
                raise InputError(
                    f"{path}, line {number} does not fit the header's {len(header)} columns. Put text that holds "
                    f"{delimiter!r} in double quotes, and close every quote."
                )
            if any(cells) and cells != [cell.strip() for cell in header]:
                rows.append((number, {key: cells[i] for key, i in places.items() if i < len(cells) and cells[i]}))
            number = first + 2 + reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {error}. Check its quotes.") from error
    return rows


def named(*names: str) -> Callable[[Iterable[str]], dict[str, int]]:
    """For columns that have one name each, in any case."""

    def columns(header: Iterable[str]) -> dict[str, int]:
        cells = [cell.strip().lower() for cell in header]
        return {name: cells.index(name) for name in names if name in cells}

    return columns
