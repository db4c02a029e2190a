"""Plain text: a line for each turn, after its speaker's name if there are several."""

from pathlib import Path

from ssa.storage.files import write_lines
from ssa.transcript.transcript import Transcript


def write_text(path: Path, transcript: Transcript) -> None:
    named = len(transcript.speakers) > 1
    write_lines(path, (f"{turn.speaker}: " * named + turn.text for turn in transcript.turns if turn.words))
