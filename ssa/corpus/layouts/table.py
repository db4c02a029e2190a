"""A table with a row for each utterance, as a spreadsheet or Common Voice writes it."""

import csv
import io
import logging
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ssa import events
from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.corpus.layouts import Layout, json_lines
from ssa.corpus.layouts.rows import Row, columns, utterances_in
from ssa.errors import InputError
from ssa.text.reading import glimpse, read_text

SUFFIXES = (".csv", ".tsv", ".csv.gz", ".tsv.gz")
_AUDIO_NAME = rf"\.({'|'.join(suffix[1:] for suffix in AUDIO_SUFFIXES)})\b"
log = logging.getLogger(__name__)


class Headings(NamedTuple):
    """Of one kind of table."""

    columns: Callable[[Iterable[str]], dict[str, int]]  # the place of each that has a meaning
    needed: set[str]
    lack: str  # ends the message if no line has those


_CORPUS = Headings(
    columns, {"audio"}, "an audio column. Name its columns audio, text and speaker (or path, sentence and client_id)."
)


def _find_header(path: Path, lines: list[str], headings: Headings = _CORPUS) -> tuple[int, str, list[str]]:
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


def read_rows(path: Path, encoding: str | None, headings: Headings = _CORPUS) -> list[Row]:
    lines = read_text(path, encoding).split("\n")
    first, delimiter, header = _find_header(path, lines, headings)
    places, body = headings.columns(header), lines[first + 1 :]
    # Common Voice leaves quotation marks in its sentences unescaped.
    quoting = csv.QUOTE_NONE if "client_id" in header and delimiter == "\t" else csv.QUOTE_MINIMAL
    reader = csv.reader(io.StringIO("\n".join(body)), delimiter=delimiter, quoting=quoting, skipinitialspace=True)  # type: ignore[arg-type]
    rows, number = [], first + 2
    swallowed = re.compile(rf"\n.*({_AUDIO_NAME}|{re.escape(delimiter)}[^ ])", re.IGNORECASE)  # a row in an open quote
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


def lists_audio(path: Path) -> bool:
    """Is this a corpus table, rather than some other table in the folder?"""
    try:
        _find_header(path, glimpse(path).split("\n"))
    except InputError:
        return False
    return True


def parts(root: Path) -> dict[str, Path]:
    """The tables that list audio. `metadata` is the corpus, whatever else there is."""
    paths = [path for path in sorted(root.iterdir()) if path.name.lower().endswith(SUFFIXES)]
    for path in (path for path in paths if path.name.lower().startswith("metadata.")):
        if lists_audio(path):
            return {"metadata": path}
        events.caution(str(path), "it has no column named audio or path, so it is not read. Name one, if it should be.")
    return {path.name: path for path in paths if lists_audio(path)}


LAYOUT = Layout(
    lambda path, _: not path.is_dir() and not json_lines.lists_audio(path),
    lambda path, _, encoding: utterances_in(path, read_rows(path, encoding)),
    parts,
)
