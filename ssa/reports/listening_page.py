"""Tables of places in recordings, each of which plays. The page links to the audio, and may run only its own script."""

import base64
import hashlib
import os
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from ssa.corpus.utterances import Seconds
from ssa.reports.page import STYLE
from ssa.reports.tables import Cell, shown
from ssa.storage.files import write_lines
from ssa.storage.folders import final_place

_AROUND = 0.8  # seconds that are played on each side
_SCRIPT = """
const player = new Audio(), trouble = document.getElementById("trouble");
let end = 0;
document.addEventListener("click", ({ target: { dataset } }) => {
  if (!dataset.audio) return;
  if (player.error || player.getAttribute("src") !== dataset.audio) player.src = dataset.audio;
  [player.currentTime, end, trouble.hidden] = [+dataset.start, +dataset.end, true];
  player.play().catch(() => (trouble.hidden = !player.error));
});
setInterval(() => player.currentTime >= end && player.pause(), 30);
"""
_TROUBLE = "This recording cannot be played. It has been moved, or the browser does not know its format."
_POLICY = "default-src 'none'; media-src 'self' file:; style-src 'unsafe-inline'; script-src 'sha256-{}'"
_MORE_STYLE = """<style>
td { vertical-align: baseline }
.before { text-align: end; padding-inline-end: 0 }
.found { text-align: center; white-space: nowrap; padding: .2rem .4rem }
.after { padding-inline-start: 0 }
.where { color: #666; font-size: .85em; overflow-wrap: anywhere }
#trouble { position: sticky; top: 0; padding: .5rem; background: #ffe2a8 }
</style>"""


class Line(NamedTuple):
    recording: str
    audio: Path | None
    start: Seconds
    end: Seconds
    before: str
    found: str
    after: str
    cells: Sequence[Cell]


class Section(NamedTuple):
    title: str
    note: str
    header: Sequence[str]  # of the lines' `cells`
    lines: Sequence[Line]


def address(audio: Path, folder: Path) -> str:
    """Relative where that is possible, so that the page can move with the recordings."""
    audio, folder = audio.resolve(), folder.resolve()
    if audio.drive != folder.drive:
        return audio.as_uri()
    return quote(os.fsencode(Path(os.path.relpath(audio, folder)).as_posix()))


def write_linked_page(path: Path, title: str, style: str, body: Iterable[str], script: str) -> None:
    """One that may load recordings from the disk. The `body` must be escaped already."""
    policy = _POLICY.format(base64.b64encode(hashlib.sha256(script.encode()).digest()).decode())
    head = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"{STYLE}{style}<title>{escape(title)}</title><h1>{escape(title)}</h1>",
    ]
    write_lines(path, [*head, *body, f"<script>{script}</script></html>"])


def _row(line: Line, folder: Path) -> str:
    times = f'data-start="{max(line.start - _AROUND, 0):.2f}" data-end="{line.end + _AROUND:.2f}"'
    button = line.audio and f'<button aria-label="Play" data-audio="{address(line.audio, folder)}" {times}>▶</button>'
    minutes, seconds = divmod(int(line.start), 60)
    return (
        f'<tr><td>{button or ""}</td><td class="before">{escape(line.before)}</td>'
        f'<td class="found"><mark>{escape(line.found)}</mark></td><td class="after">{escape(line.after)}</td>'
        + "".join(f"<td>{escape(shown(cell))}</td>" for cell in line.cells)
        + f'<td class="where" dir="ltr">{escape(line.recording)}, {minutes}:{seconds:02d}</td></tr>'
    )


def _is_right_to_left(text: str) -> bool:
    return any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)


def _section(section: Section, folder: Path) -> Iterator[str]:
    yield f"<h2>{escape(section.title)}</h2><p>{escape(section.note)}</p>"
    if section.lines:
        yield f'<div><table dir="{"rtl" if _is_right_to_left(section.lines[0].found) else "ltr"}">'
        yield f'<tr><th colspan="4"></th>{"".join(f"<th>{escape(name)}</th>" for name in section.header)}<th></th></tr>'
        yield from (_row(line, folder) for line in section.lines)
        yield "</table></div>"


def listening_page(path: Path, title: str, sections: Iterable[Section]) -> None:
    body = (line for section in sections for line in _section(section, final_place(path).parent))
    write_linked_page(path, title, _MORE_STYLE, [f'<p id="trouble" hidden>{_TROUBLE}</p>', *body], _SCRIPT)
