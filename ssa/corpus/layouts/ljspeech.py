"""LJSpeech, and the speech synthesis corpora modelled on it: lines of `name|text` with no header."""

import os
import re
from pathlib import Path

from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.paths import is_audio, locate
from ssa.corpus.layouts.rows import AUDIO_FOLDERS, columns, utterances_in
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.text.reading import numbered_lines, read_bytes, read_lines

_TITLE_LINES = 10
_NAME = re.compile(r"[\w.-]+")


def _cells(line: str) -> list[str]:
    """Quotation marks are part of the text here."""
    return [cell.strip() for cell in line.split("|")]


def lists_audio(path: Path) -> bool:
    """Does one of its first lines start with a recording and a bar, with no header before it?"""
    if path.suffix.lower() not in (".csv", ".txt", ".psv", ".list") or not path.is_file():
        return False
    try:
        head = read_bytes(path, 1 << 14).replace(b"\0", b"").decode(errors="ignore").replace("\r", "\n")
    except InputError:
        return False
    folders = [path.parent / name for name in AUDIO_FOLDERS]
    for _, line in list(numbered_lines(head.lstrip("\ufeff")))[:_TITLE_LINES]:
        name, *rest = cells = _cells(line)
        if rest and "audio" in columns(cells):
            break
        if rest and not re.search("[,;\t]", name) and (is_audio(Path(name)) or os.path.isfile(locate(name, folders))):
            return True
    return False


def _speaker_column(rows: list[list[str]]) -> int | None:
    """Piper and VITS put the speaker before the text, Tacotron a number after it. LJSpeech has the text twice."""
    if not all(len(cells) > 2 for cells in rows):
        return None
    if all(cells[2].isdecimal() for cells in rows) and not any(cells[1].isdecimal() for cells in rows):
        return 2
    names = all(_NAME.fullmatch(cells[1]) for cells in rows)
    repeated = len({cells[1] for cells in rows}) < len({tuple(cells[1:]) for cells in rows})
    return 1 if names and (repeated or all(len(cells[-1].split()) > 2 for cells in rows)) else None


def read(path: Path, encoding: str | None) -> list[Utterance]:
    lines = [(number, _cells(line)) for number, line in read_lines(path, encoding) if line.strip("| \t")]
    first = next((place for place, (_, cells) in enumerate(lines) if any(cells[1:])), 0)  # any above it are a title
    for number, cells in lines[first:]:
        if not 1 < len(cells) < 5:
            raise InputError(
                f"{path}, line {number} is not `name|text`. Keep each text on its line, with no bar in it."
            )
    speaker = _speaker_column([cells for _, cells in lines[first:]])
    rows = []
    for number, cells in lines[first:]:
        texts = [cell for place, cell in enumerate(cells) if place not in (0, speaker) and cell]
        row = {"audio": cells[0], "text": texts[-1] if texts else "", "speaker": cells[speaker] if speaker else ""}
        rows.append((number, {key: cell for key, cell in row.items() if cell}))
    return utterances_in(path, rows)


def parts(root: Path) -> dict[str, Path]:
    paths = [path for path in sorted(root.iterdir()) if path.name.lower().startswith("metadata") and lists_audio(path)]
    whole = [path for path in paths if path.stem.lower() == "metadata"]
    return {path.name: path for path in whole[:1] or paths}


LAYOUT = Layout(lambda path, _: lists_audio(path), lambda path, _, encoding: read(path, encoding), parts)
