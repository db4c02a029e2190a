"""The one reader of text files."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from ssa.errors import InputError

LARGEST_TEXT = 1 << 30  # bytes, unpacked
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    """The file's contents, unpacked."""
    try:
        with path.open("rb") as file:
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            blocks, size = [], 0
            while size <= LARGEST_TEXT and (block := source.read(1 << 20)):
                blocks.append(block)
                size += len(block)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy or download it again.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if size > LARGEST_TEXT:
        raise InputError(f"{path} holds more than {LARGEST_TEXT >> 20} MiB of text. Split it or prune it.")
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


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The file's text, composed (NFC) and with plain line ends.

    Unicode is detected. A code page is never guessed: `encoding` names it, and applies only to files
    that are not Unicode, so one corpus may mix the two.
    """
    failure = None
    for name in filter(None, (_unicode_form(data), encoding)):
        try:
            text = data.decode(name)
            break
        except UnicodeDecodeError as error:
            failure = error
        except LookupError:
            raise InputError(f"encoding={name} is not known. Try cp1252, latin-1 or shift_jis.") from None
    else:
        assert failure
        line = data.count(b"\n", 0, failure.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{data[failure.start]:02X} is not valid {encoding or failure.encoding}. "
            "Save the file as UTF-8, or name its code page, for example encoding=cp1252."
        )
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file: it holds zero bytes. Check the path, or save it as UTF-8.")
    text = re.sub("\r*\n|[\r\x85\u2028\u2029]", "\n", text) if "\r" in text or not text.isascii() else text
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # colours, in what a recogniser printed
    return unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)


def read_lines(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, trimmed, with its number."""
    for number, line in enumerate(read_text(path, encoding).split("\n"), 1):
        if line := line.strip():
            yield number, line


def read_keyed(path: Path, encoding: str | None = None) -> dict[str, str]:
    """Lines of the form `id rest of line`, as in Kaldi's `text` and `wav.scp`."""
    entries: dict[str, str] = {}
    for number, line in read_lines(path, encoding):
        key, rest = (*line.split(maxsplit=1), "")[:2]
        if entries.setdefault(key, rest) != rest:
            raise InputError(f"{path}, line {number}: the id {key} is used twice. Give each line its own id.")
    return entries
