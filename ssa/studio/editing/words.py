"""The words of a turn, with their times."""

import re
from itertools import accumulate

import numpy as np
from rapidfuzz.distance import Levenshtein

from ssa.corpus.corrections.store.turns import StoredTurn
from ssa.text.orthography.orthography import Orthography
from ssa.transcript.words import Word, joined

_INSET = 0.01  # of a letter, so that a pause lies between two letters and not within one


def _letter_times(typed: str, turn: StoredTurn) -> tuple[list[float], list[float]]:
    """Places in the typed letters, and their times: those of the recognised letters that they are aligned with."""
    heard = "".join(word.text for word in turn.words)
    edges = (np.linspace(word.start, word.end, len(word.text) + 1).clip(turn.start, turn.end) for word in turn.words)
    spans = [span for own in edges for span in zip(own[:-1], own[1:])]
    places, times = [0.0], [turn.start]
    for block in Levenshtein.opcodes(list(map(str.lower, typed)), list(map(str.lower, heard))):
        for place, source in zip(range(block.src_start, block.src_end), range(block.dest_start, block.dest_end)):
            places += place + _INSET, place + 1 - _INSET
            times += spans[source]
    return [*places, len(typed)], list(accumulate([*times, turn.end], max))


def words_of(turn: StoredTurn, orthography: Orthography) -> list[Word]:
    """Of its text, or of its draft. Where nothing has been recognised or aligned, the times are only evenly spread."""
    if turn.text is None:
        gaps = orthography.gaps([word.text for word in turn.words])
        return [Word(*word[:3], turn.speaker, word.confidence, before=gap) for word, gap in zip(turn.words, gaps)]
    typed = re.findall("[^ ]+", turn.text)
    knots, edges = _letter_times("".join(typed), turn), np.cumsum([0, *map(len, typed)])
    starts, ends = (np.interp(at, *knots).round(3).tolist() for at in (edges[:-1] + _INSET, edges[1:] - _INSET))
    return [Word(*word, turn.speaker) for word in zip(typed, starts, ends)]


def text_of(turn: StoredTurn, orthography: Orthography) -> str:
    return joined(words_of(turn, orthography)) if turn.text is None else turn.text
