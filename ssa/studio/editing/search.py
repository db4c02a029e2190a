"""Finding text in the turns."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from ssa.corpus.corrections.store.turns import StoredTurn
from ssa.studio.editing.library import Library, Recording
from ssa.studio.editing.words import text_of, words_of
from ssa.text.orthography.orthography import Orthography
from ssa.transcript.words import Word, joined

MOST_HITS = 300
_MARKS = re.compile("[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff]")


class Hit(NamedTuple):
    recording: str
    name: str  # of the recording
    speaker: str
    start: float
    end: float
    context: tuple[str, str, str]  # before, what was found, and after
    is_draft: bool
    score: float | None = None


def _hit_in(recording: Recording, turn: StoredTurn, words: Sequence[Word], first: int, end: int) -> Hit:
    context = joined(words[:first]), joined(words[first:end]), joined(words[end:])
    span = words[first].start or turn.start, words[end - 1].end or turn.end
    times = span if turn.words else (turn.start, turn.end)
    return Hit(recording.id, recording.name, turn.speaker, *times, context, turn.is_open)


def find_text(library: Library, orthography: Orthography, term: str) -> Iterator[Hit]:
    """Anywhere in a word, and in any case. Accents count only if the term has some."""
    has_marks = _MARKS.search(unicodedata.normalize("NFD", term))

    def folded(text: str) -> str:
        letters = unicodedata.normalize("NFD", text.casefold())
        return letters if has_marks else _MARKS.sub("", letters)

    wanted = folded(term.strip("*"))
    for recording, turn in library.all_turns() if wanted else ():
        if wanted not in folded(text_of(turn, orthography)):
            continue
        words = words_of(turn, orthography)
        pieces = [folded(word.before + word.text) for word in words]
        ends = list(accumulate(map(len, pieces)))
        for found in re.finditer(re.escape(wanted), "".join(pieces)):
            first, last = (sum(end <= place for end in ends) for place in (found.start(), found.end() - 1))
            yield _hit_in(recording, turn, words, first, last + 1)
