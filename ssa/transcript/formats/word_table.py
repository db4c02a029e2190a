"""A table with a row for each word."""

from itertools import groupby
from pathlib import Path

from ssa.errors import InputError
from ssa.storage.files import FORMULA_STARTS, write_csv
from ssa.text.tables import Headings, named, read_rows
from ssa.transcript.tiers import non_negative
from ssa.transcript.transcript import Transcript, turns_at_pauses
from ssa.transcript.words import Turn, Word

COLUMNS = ("recording", "speaker", "word", "start", "end", "score", "found")
_HEADINGS = Headings(named(*COLUMNS), {"word", "start", "end"}, "the columns word, start and end. Name them so.")


def _row(recording: str, word: Word) -> list[object]:
    times = (None if time is None else round(time, 3) for time in (word.start, word.end))
    return [recording, word.speaker, word.text, *times, round(word.confidence, 4), str(word.found).lower()]


def write_table(path: Path, *transcripts: Transcript) -> None:
    write_csv(path, [COLUMNS, *(_row(own.recording, word) for own in transcripts for word in own.words)])


def _word(row: dict[str, str]) -> Word:
    texts = (row["word"], row.get("speaker", ""))
    text, speaker = (t[1:] if t.startswith("'") and t[1:].startswith(FORMULA_STARTS) else t for t in texts)
    start, end = (non_negative(row[key]) if key in row else None for key in ("start", "end"))
    return Word(text, start, end, speaker, non_negative(row.get("score", 1)))


def read_words(path: Path, encoding: str | None = None) -> list[Transcript]:
    """One for each recording. The table has no turns, so they are made from the speakers and the pauses."""
    found = dict[str, list[Word]]()
    for line, row in read_rows(path, encoding, _HEADINGS):
        try:
            found.setdefault(row.get("recording", path.stem), []).append(_word(row))
        except (KeyError, ValueError) as error:
            cure = "Each row needs a word, and its times in seconds."
            raise InputError(f"{path}, line {line} is not of a table of words ({error}). {cure}") from error
    return [Transcript(name, tuple(_turns(words))) for name, words in found.items()]


def _turns(words: list[Word]) -> list[Turn]:
    runs = groupby(words, lambda word: word.speaker)
    return [turn for speaker, run in runs for turn in turns_at_pauses(list(run), Turn(speaker, 0, 0, ()))]
