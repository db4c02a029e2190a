"""The one reader of text files."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ssa.errors import InputError
from ssa.text import code_pages

LARGEST_TEXT = 1 << 30  # bytes, unpacked
_GLIMPSE = 1 << 16  # bytes
_EVIDENCE = 1 << 18  # bytes of a folder's files by which its code page is judged
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_language: ContextVar[str | None] = ContextVar("language", default=None)
_folders: ContextVar[dict[tuple[Path, str], str | None] | None] = ContextVar("pages of folders", default=None)


def read_bytes(path: Path, head: int | None = None, *, most: int | None = None) -> bytes:
    """The file's contents, unpacked; or only the first `head` bytes. More than `most` bytes are refused."""
    most = most or LARGEST_TEXT
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            if head:
                return source.read(head)
            blocks, size = [], 0
            while size <= most and (block := source.read(1 << 20)):
                blocks.append(block)
                size += len(block)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy or download it again.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if size > most:
        raise InputError(f"{path} holds more than {most >> 20} MiB of text. Split it or prune it.")
    return b"".join(blocks)


def _unicode_form(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # UTF-16 without a mark: spaces, digits and line ends put zero bytes on one side.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > 4 * min(even, odd) and 20 * max(even, odd) > min(len(data), 4096):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


@contextmanager
def written_in(language: str | None) -> Iterator[None]:
    """Let a language settle the code page of the files that are read meanwhile. Each folder is judged once."""
    token, folders = _language.set(language or _language.get()), _folders.set({})
    try:
        yield
    finally:
        _language.reset(token)
        _folders.reset(folders)


def _is_damaged_unicode(data: bytes) -> bool:
    """By chance, a code page gives fewer valid sequences of UTF-8 than invalid ones."""
    if data.startswith(codecs.BOM_UTF8) or _unicode_form(data) != "utf-8" or b"\0" in data.rstrip(b"\0"):
        return True
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 3 * text.count("\ufffd")


def _evidence(folder: Path, suffix: str) -> Iterator[bytes]:
    """From the files of that kind that are in some code page, the lines that tell which."""
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower() == suffix and path.name[0] != "."):
        with suppress(InputError):
            data = read_bytes(path, _GLIMPSE) if path.is_file() else b""
            data = data.rpartition(b"\n")[0] if len(data) == _GLIMPSE else data.rstrip(b"\0")
            if not data.isascii() and not _is_damaged_unicode(data):
                yield from (line for line in data.splitlines() if not line.isascii())


def _page_of_folder(path: Path) -> str | None:
    """One person's files are in one code page, and together they show which even where a single one does not."""
    known, key = _folders.get(), (path.parent, path.suffix.lower())
    known = {} if known is None else known
    if key not in known:
        lines = bytearray()
        with suppress(OSError):
            for line in _evidence(*key):
                lines += line + b"\n"
                if len(lines) > _EVIDENCE:
                    break
        known[key] = code_pages.settled(bytes(lines), _language.get()) if lines else None
    return known[key]


def _from_code_page(data: bytes, path: Path, encoding: str | None, failure: UnicodeDecodeError) -> str:
    try:
        if encoding:
            return data.decode(encoding)
    except UnicodeDecodeError as error:
        failure = error
    except (LookupError, UnicodeError):
        raise InputError(f"encoding={encoding} is not known. Try cp1252, latin-1 or shift_jis.") from None
    number = data.count(b"\n", 0, failure.start)
    fault = f"{path}, line {number + 1}: byte 0x{data[failure.start]:02X} is not valid {encoding or failure.encoding}"
    if not encoding and _is_damaged_unicode(data):
        raise InputError(f"{fault}. The file is damaged, mixes encodings or is no text. Mend it and save it as UTF-8.")
    if not encoding and (page := code_pages.settled(data.rstrip(b"\0"), _language.get(), _page_of_folder(path))):
        return data.rstrip(b"\0").decode(page)
    readings = code_pages.choices(data.split(b"\n")[number], _language.get())
    raise InputError(f"{fault}; {readings}. Give the encoding= that reads rightly, or save the file as UTF-8.")


def _plain(text: str) -> str:
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # colours, in what a recogniser printed
    return unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def decode(data: bytes, path: Path, encoding: str | None = None, *, as_typed: bool = False) -> str:
    """The file's text with plain line ends, and composed (NFC) unless it is wanted `as_typed`.

    Unicode is detected. `encoding` applies only to files that are not Unicode, so one corpus may mix the two.
    Without it, such a file is read only if its code page is beyond doubt.
    """
    try:
        text = data.decode(_unicode_form(data))
    except UnicodeDecodeError as failure:
        text = _from_code_page(data, path, encoding, failure)
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file: it holds zero bytes. Check the path, or save it as UTF-8.")
    if as_typed:
        return re.sub("\r*\n|\r", "\n", text).lstrip("\ufeff")
    text = re.sub("\r*\n|[\r\x85\u2028\u2029]", "\n", text) if "\r" in text or not text.isascii() else text
    return _plain(text)


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)


def glimpse(path: Path) -> str:
    """The start of a file, well enough decoded to tell its format. Any fault shows when the file is read."""
    try:
        data = read_bytes(path, _GLIMPSE) if path.is_file() else b""
    except InputError:
        return ""
    return _plain(re.sub("\r\n?", "\n", data.decode(_unicode_form(data), errors="replace")).replace("\0", ""))


def composed(text: str) -> str:
    """Text from JSON, whose escapes can hold what a file cannot: zeros, and halves of surrogate pairs."""
    return _plain(text.encode(errors="ignore").decode().replace("\0", ""))


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, trimmed, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        if line := line.strip():
            yield number, line


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    return numbered_lines(read_text(path, encoding))


def read_keyed(path: Path, encoding: str | None = None) -> dict[str, str]:
    """Lines of the form `id rest of line`, as in Kaldi's `text` and `wav.scp`."""
    entries: dict[str, str] = {}
    for number, line in read_lines(path, encoding):
        key, rest = (*line.split(maxsplit=1), "")[:2]
        if entries.setdefault(key, rest) != rest:
            raise InputError(f"{path}, line {number}: the id {key} is used twice. Give each line its own id.")
    return entries
