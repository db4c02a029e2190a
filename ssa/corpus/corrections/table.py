"""Corrections as a table of `recording, start, end, draft, text`."""

import re
from collections.abc import Iterator
from pathlib import Path

from ssa.corpus.corrections.entries import Correction, meant
from ssa.corpus.layouts.rows import span_of
from ssa.errors import InputError
from ssa.text.tables import Headings, named, read_rows

STRETCHES, EARLIER = "stretches.csv", "corrected.csv"
COLUMNS = ("recording", "start", "end", "draft", "text")
_AGAINST_FORMULAS = re.compile(r"^'(?=[-+=@#])")
_SPREADSHEET_ERROR = re.compile(r"#(NAME\?|VALUE!|REF!|DIV/0!|N/A)")
_LACK = f"the columns {', '.join(COLUMNS)}. Put its first line back."
_HEADINGS = Headings(named(*COLUMNS, "speaker"), {*COLUMNS} - {"draft"}, _LACK)


def read_table(path: Path, encoding: str | None) -> Iterator[Correction]:
    """The rows whose text has been filled in."""
    rows = read_rows(path, encoding, _HEADINGS)
    for number, typed in (row for row in rows if "text" in row[1]):
        cells, source = (
            {name: _AGAINST_FORMULAS.sub("", cell) for name, cell in typed.items()},
            f"{path}, line {number}",
        )
        if lacking := [name for name in COLUMNS[:3] if name not in cells]:
            raise InputError(f"{source} has nothing in the {lacking[0]} column. Fill it in or remove the row.")
        if _SPREADSHEET_ERROR.fullmatch(typed["text"]) and path.name != EARLIER:  # which no spreadsheet has written
            raise InputError(
                f"{source}: a spreadsheet took its text for a formula. Type it again, after an apostrophe."
            )
        (start, end), draft = span_of(path, (number, cells), has_starts=True) or (0.0, None), cells.get("draft", "")
        text = meant(cells["text"], draft)
        yield Correction(cells["recording"], start, end or start, text, draft, cells.get("speaker"), source)
