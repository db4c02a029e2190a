"""What word processors save: DOCX, ODT and RTF. The text is then read as that of a `.txt` file is."""

import re
from pathlib import Path

from ssa.errors import InputError
from ssa.text.reading import composed, read_bytes
from ssa.transcript.formats.labels import parse_labels
from ssa.transcript.formats.office import LARGEST_PART, office_text
from ssa.transcript.tiers import Tier

_OLD_WORD = b"\xd0\xcf\x11\xe0"  # also how a DOCX with a password starts
_FONT = re.compile(r"\\f(\d{1,9})\b[^;]{0,100}?\\fcharset(\d{1,3})")
_CONTROL_WORD = re.compile(r"\\(?:[\\{}]|([a-z]+)(-?\d+)? ?)|HYPERLINK(?=\s)", re.IGNORECASE)
# striprtf would keep deleted and hidden text, and write a bar after each cell. It skips a group that holds `\*`.
_REPLACEMENTS = {
    **dict.fromkeys(("deleted", "v", "fonttbl"), r"\*"),
    **dict.fromkeys(("cell", "nestcell"), r"\tab "),
    "mac": r"\ansicpg10000 ",
}


def _replacement(control: re.Match[str]) -> str:
    if control[0][0] != "\\":
        return f"{control[0]}{{}}"  # or the link's address would be added to its text
    is_switched_off = control[2] == "0" and control[1] in ("deleted", "v")
    return control[0] if is_switched_off else _REPLACEMENTS.get((control[1] or "").lower(), control[0])


def _simplified(source: str) -> str:
    """Fonts tell the code page of their text. Their table is written anew, since an odd one can stall striprtf."""
    fonts = "".join(rf"\f{font}\fcharset{charset} x;" + "\n" for font, charset in dict(_FONT.findall(source)).items())
    return _CONTROL_WORD.sub(_replacement, source).replace(r"{\rtf", rf"{{{{\fonttbl{fonts}}}\rtf", 1)


def _source(data: bytes) -> str:
    """RTF should be ASCII, but some programs leave UTF-8 in it, or bytes of the code page that the file declares."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return re.sub(rb"[\x80-\xff]", lambda byte: b"\\'%02x" % byte[0][0], data).decode()


def _rtf_text(path: Path) -> str:
    from striprtf.striprtf import rtf_to_text

    source = _simplified(_source(read_bytes(path, most=LARGEST_PART)))
    unescaped = re.sub(r"\\[\\{}]", "", source)
    if unescaped.count("{") > unescaped.count("}") and "\\bin" not in source:
        raise InputError(f"{path} is cut short. Copy it again, or save it again from its word processor.")
    try:
        text = rtf_to_text(source)
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        raise InputError(
            f"{path} cannot be read as RTF ({str(error)[:80]}). Save it as .docx or plain text."
        ) from error
    return str(text.encode("utf-16", "surrogatepass").decode("utf-16", "replace"))  # joins the halves of rare letters


def read_document(path: Path, encoding: str | None = None) -> list[Tier]:
    """The contents tell the format, since programs save one under the extension of another."""
    head = read_bytes(path, 64)
    if not head:
        raise InputError(f"{path} is empty. Save or copy it again.")
    if head.startswith(_OLD_WORD):
        raise InputError(f"{path} has a password, or is in Word's old format. Save it as .docx without a password.")
    is_rtf = b"{\\rtf" in head
    if not (is_rtf or head.startswith(b"PK")):
        raise InputError(f"{path} is not what a word processor saves. If it is plain text, rename it to end in .txt.")
    text = _rtf_text(path) if is_rtf else office_text(path)
    return parse_labels(composed(re.sub("[\r\x85\u2028\u2029]", "\n", text).replace("\xad", "")), path)
