"""Transcripts as a page on which each word plays. It links to the recordings, and may run only its own script."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

from ssa.reports.listening_page import address, write_linked_page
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
_MORE_STYLE = """<style>
[data-start] { cursor: pointer }
[data-start]:hover { text-decoration: underline }
mark { background: #ffe2a8 }
audio { position: sticky; top: 0 }
</style>"""


def _word(word: Word) -> str:
    tag = "mark" if word.confidence < _DOUBTFUL else "span"
    return f'{escape(word.before)}<{tag} data-start="{word.start or 0:.2f}">{escape(word.text)}</{tag}>'


def _section(transcript: Transcript, folder: Path) -> Iterator[str]:
    yield f"<section><h2>{escape(transcript.recording)}</h2>"
    if transcript.audio:
        yield f'<audio controls preload="none" src="{escape(address(transcript.audio, folder))}"></audio>'
    yield "<table>" if transcript.turns else "<p>No speech was found.</p><table>"
    for turn in transcript.turns:
        minutes, seconds = divmod(int(turn.start), 60)
        cells = f'<td data-start="{turn.start:.2f}">{minutes}:{seconds:02d}</td><td>{escape(turn.speaker)}</td>'
        yield f'<tr>{cells}<td dir="auto">{"".join(map(_word, turn.words))}</td></tr>'
    yield "</table></section>"


def transcript_page(path: Path, title: str, transcripts: Sequence[Transcript]) -> None:
    hint = "<p>Click a word to listen from there. The recogniser is unsure of the <mark>marked</mark> words.</p>"
    sections = (line for own in transcripts for line in _section(own, final_place(path).parent))
    write_linked_page(path, title, _MORE_STYLE, [hint, *sections], _SCRIPT)
