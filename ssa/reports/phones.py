"""A table with a row for each aligned phone, for R or Praat."""

import unicodedata
from collections.abc import Iterator, Sequence

from ssa.recognition.alignment import AlignedUtterance
from ssa.reports.tables import Cell, Table
from ssa.text.orthography.orthography import Orthography

_COLUMNS = "recording speaker word phone start end duration score found base tone previous next position"
_OF_THE_WORD = "word_phones word_start word_end"


def _tone_name(tone: str) -> str:
    """An accent cannot stand alone, so it is called by its name, such as `acute`."""
    names = (unicodedata.name(sign).lower().split(" ", 1)[1] if unicodedata.combining(sign) else sign for sign in tone)
    return ("+" if any(map(unicodedata.combining, tone)) else "").join(name.removesuffix(" accent") for name in names)


def _rows(part: AlignedUtterance, orthography: Orthography) -> Iterator[list[Cell]]:
    (words, phones), firsts = part.written, part.alignment.phones[:, 1]

    def neighbour(index: int, step: int) -> str:
        """Nothing across a pause."""
        earlier, later = sorted((index, index + step))
        touches = earlier >= 0 and later < len(phones) and phones[later].start - phones[earlier].end < 1e-3
        return phones[index + step].text if touches else ""

    for word, fit in zip(words, part.alignment.words, strict=True):
        own = range(*firsts.searchsorted([fit.first, fit.end]))
        for position, index in enumerate(own, 1):
            text, start, end, score = phones[index]
            base, tone, length = orthography.features_of(text)
            yield [
                *(part.utterance.recording_id, part.utterance.speaker, word.text, text),
                *(round(time, 3) for time in (start, end, end - start)),
                *((round(score, 4), "true") if end > start else (None, "false")),
                *(base + length, _tone_name(tone), neighbour(index, -1), neighbour(index, 1)),
                *(position, len(own), round(word.start, 3), round(word.end, 3)),
            ]


def phone_table(aligned: Sequence[AlignedUtterance], orthography: Orthography) -> Table:
    ordered = sorted(aligned, key=lambda part: (part.utterance.recording_id, part.utterance.start))
    rows = [row for part in ordered for row in _rows(part, orthography)]
    return Table("Phones", f"{_COLUMNS} {_OF_THE_WORD}".split(), rows)
