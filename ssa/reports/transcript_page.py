"""Transcripts as a page on which each word plays. It links to the recordings, and may run only its own script."""

import base64
import hashlib
import os
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from urllib.parse import quote

from ssa.reports.page import STYLE
from ssa.storage.files import write_lines
from ssa.storage.folders import final_place
from ssa.transcript.transcript import Transcript
from ssa.transcript.words import Word

_DOUBTFUL = 0.7  # confidence
_SCRIPT = """
document.addEventListener("click", ({ target }) => {
  const player = target.dataset.start && target.closest("section").querySelector("audio");
  if (!player) return;
  document.querySelectorAll("audio").forEach((other) => other.pause());
  player.currentTime = Math.max(0, target.dataset.start - 0.1);
  player.play();
});
"""
_POLICY = "default-src 'none'; media-src 'self' file:; style-src 'unsafe-inline'; script-src 'sha256-{}'"
_MORE_STYLE = """<style>
[data-start] { cursor: pointer }
[data-start]:hover { text-decoration: underline }
mark { background: #ffe2a8 }
audio { position: sticky; top: 0 }
</style>"""


def _address(audio: Path, folder: Path) -> str:
    """Relative where that is possible, so that the page can move with the recordings."""
    audio, folder = audio.resolve(), folder.resolve()
    if audio.drive != folder.drive:
        return audio.as_uri()
    return quote(os.fsencode(Path(os.path.relpath(audio, folder)).as_posix()))


def _word(word: Word) -> str:
    tag = "mark" if word.confidence < _DOUBTFUL else "span"
    return f'{escape(word.before)}<{tag} data-start="{word.start or 0:.2f}">{escape(word.text)}</{tag}>'


def _section(transcript: Transcript, folder: Path) -> Iterator[str]:
    yield f"<section><h2>{escape(transcript.recording)}</h2>"
    if transcript.audio:
        yield f'<audio controls preload="none" src="{escape(_address(transcript.audio, folder))}"></audio>'
    yield "<table>" if transcript.turns else "<p>No speech was found.</p><table>"
    for turn in transcript.turns:
        minutes, seconds = divmod(int(turn.start), 60)
        cells = f'<td data-start="{turn.start:.2f}">{minutes}:{seconds:02d}</td><td>{escape(turn.speaker)}</td>'
        yield f'<tr>{cells}<td dir="auto">{"".join(map(_word, turn.words))}</td></tr>'
    yield "</table></section>"


def transcript_page(path: Path, title: str, transcripts: Sequence[Transcript]) -> None:
    policy = _POLICY.format(base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode())
    head = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"{STYLE}{_MORE_STYLE}<title>{escape(title)}</title><h1>{escape(title)}</h1>",
        "<p>Click a word to listen from there. The recogniser is unsure of the <mark>marked</mark> words.</p>",
    ]
    sections = (line for own in transcripts for line in _section(own, final_place(path).parent))
    write_lines(path, [*head, *sections, f"<script>{_SCRIPT}</script></html>"])
