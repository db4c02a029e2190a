"""A table with a row for each word."""

import csv
import io
from itertools import groupby
from pathlib import Path

from ssa.errors import InputError
from ssa.storage.files import FORMULA_STARTS, write_csv
from ssa.text.reading import read_text
from ssa.transcript.transcript import Transcript, turns_at_pauses
from ssa.transcript.words import Turn, Word

COLUMNS = ("recording", "speaker", "word", "start", "end", "score", "found")


def _row(recording: str, word: Word) -> list[object]:
    times = (None if time is None else round(time, 3) for time in (word.start, word.end))
    return [recording, word.speaker, word.text, *times, round(word.confidence, 4), str(word.found).lower()]


def write_table(path: Path, *transcripts: Transcript) -> None:
    write_csv(path, [COLUMNS, *(_row(own.recording, word) for own in transcripts for word in own.words)])


def _word(row: dict[str, str]) -> Word:
    texts = (row["word"], row["speaker"])
    text, speaker = (t[1:] if t.startswith("'") and t[1:].startswith(FORMULA_STARTS) else t for t in texts)
    start, end = (float(row[key].replace(",", ".")) if row[key] else None for key in ("start", "end"))
    return Word(text, start, end, speaker, float(row["score"].replace(",", ".")))


def read_table(path: Path, encoding: str | None = None) -> list[Transcript]:
    """One for each recording. The table has no turns, so they are made from the speakers and the pauses."""
    text, found = read_text(path, encoding), dict[str, list[Word]]()
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    rows = csv.DictReader(io.StringIO(text), delimiter=delimiter, restval="")
    try:
        for row in (row for row in rows if any(row.values())):
            found.setdefault(row["recording"], []).append(_word(row))
    except (KeyError, ValueError, csv.Error) as error:
        cure = f"It needs the columns {', '.join(COLUMNS[:-1])}, with times in seconds."
        raise InputError(f"{path}, line {rows.line_num} is not of a table of words ({error}). {cure}") from error
    return [Transcript(name, tuple(_turns(words))) for name, words in found.items()]


def _turns(words: list[Word]) -> list[Turn]:
    runs = groupby(words, lambda word: word.speaker)
    return [turn for speaker, run in runs for turn in turns_at_pauses(list(run), Turn(speaker, 0, 0, ()))]
