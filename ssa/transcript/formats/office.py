"""Word's DOCX and OpenDocument's ODT, which are both XML in a zip file.

The text is that of the body, with tracked changes accepted. Comments, notes, headers and footers are left out. The
XML is parsed as it is unpacked and no tree is built, so a small file cannot fill the memory.
"""

import re
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException, ElementTree

from ssa.errors import InputError

LARGEST_PART = 32 << 20  # bytes of XML, unpacked: several times what Word writes for four hours of speech
_DEEPEST = 200  # elements inside each other


class _Dialect(NamedTuple):
    """Elements go by their names without a namespace, since Word has two."""

    holding_text: set[str]
    left_out: set[str]
    signs: dict[str, str]


_WORD = _Dialect(
    {"t"},
    # `pPr` lists tab stops, `rt` is a reading aid above the line, and `Fallback` repeats a text box.
    {"del", "moveFrom", "pPr", "rt", "Fallback"},
    {"tab": "\t", "ptab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-"},
)
_OPEN_DOCUMENT = _Dialect(
    {"p", "h", "span", "a", "ruby-base", "meta"},
    {"tracked-changes", "annotation", "note", "ruby-text", "table-of-content"},
    {"s": " ", "tab": "\t", "line-break": "\n"},
)
_CELLS, _ROWS, _PARAGRAPHS = {"tc", "table-cell"}, {"tr", "table-row"}, {"p", "h"}


class _Text:
    """A target for the XML parser. A paragraph is a line, and so is a table's row, with tabs between its cells."""

    def __init__(self, dialect: _Dialect) -> None:
        self._dialect, self._parts = dialect, list[str]()
        self._open: list[str] = []
        self._skipped_from: int | None = None  # the depth of the element that is being left out

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(name := tag.rpartition("}")[2])
        if len(self._open) > _DEEPEST:
            raise ParseError("its elements are nested too deeply")
        if self._skipped_from is not None:
            return
        if name in self._dialect.left_out:
            self._skipped_from = len(self._open)
        elif name == "vanish" and self._open[-3:-1] == ["r", "rPr"] and not {"0", "false"} & {*attributes.values()}:
            self._skipped_from = len(self._open) - 2  # Word's hidden text, to the end of its run
        elif name in self._dialect.signs:
            self._parts.append(self._dialect.signs[name])

    def data(self, text: str) -> None:
        if self._skipped_from is None and self._open[-1] in self._dialect.holding_text:
            self._parts.append(text.replace("\n", " "))

    def end(self, _tag: str) -> None:
        name = self._open.pop()
        if self._skipped_from is not None:
            self._skipped_from = None if len(self._open) < self._skipped_from else self._skipped_from
        elif name in _PARAGRAPHS:
            self._parts.append(" " if self._open[-1:] and self._open[-1] in _CELLS else "\n")
        elif name in _CELLS | _ROWS:
            self._parts.append("\t" if name in _CELLS else "\n")

    def close(self) -> str:
        return "".join(self._parts)


def _body(archive: zipfile.ZipFile, path: Path) -> tuple[zipfile.ZipInfo, _Dialect]:
    for part in archive.infolist():
        if re.fullmatch(r"word[/\\]document\d*\.xml", part.filename):  # Word on the web numbers it
            return part, _WORD
    if "content.xml" in archive.namelist():
        return archive.getinfo("content.xml"), _OPEN_DOCUMENT
    raise InputError(f"{path} is a zip file, but holds no document. Save it again as .docx, .odt or plain text.")


def _text_of(archive: zipfile.ZipFile, path: Path) -> str:
    part, dialect = _body(archive, path)
    # zipfile never yields more than the declared size. But it unpacks other methods than these in steps of any size.
    if part.file_size > LARGEST_PART:
        raise InputError(f"{path} unpacks to more than {LARGEST_PART >> 20} MiB. Split it, or save it as plain text.")
    if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile("it is packed as no word processor does")
    parser = ElementTree.XMLParser(target=_Text(dialect), forbid_dtd=True)
    with archive.open(part) as file:
        while block := file.read(1 << 20):
            parser.feed(block)
    return str(parser.close())


def office_text(path: Path) -> str:
    faults = (zipfile.BadZipFile, zlib.error, ParseError, DefusedXmlException, EOFError, OSError)
    try:
        with zipfile.ZipFile(path) as archive:
            return _text_of(archive, path)
    except (*faults, RuntimeError, ValueError, LookupError) as error:  # of a password, and of unknown encodings
        raise InputError(
            f"{path} is damaged or has a password ({str(error)[:80]}). Save it again without one, or as plain text."
        ) from error
