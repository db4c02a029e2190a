"""An aligned transcript in its own spelling."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ssa.search.alignment.with_gaps.alignments import TextAlignment
from ssa.search.results import Token
from ssa.text.orthography.words import Written, plain
from ssa.transcript.words import Word

_WITHIN_A_WORD = re.compile(r"[-'._]")


def _parts(piece: Written) -> Iterator[tuple[str, int]]:
    """Its typed words, each with its number of choices: a dash parts words, as does a script without spaces."""
    words, lower = piece.readings[0], plain(piece.typed)
    starts, end = [], 0
    for number, word in enumerate(words if len(piece.readings) == 1 and len(lower) == len(piece.typed) else ()):
        if (start := lower.find(word, end)) < 0:
            break
        if number and not _WITHIN_A_WORD.fullmatch(lower[end:start]) and not (start == end and word.isascii()):
            starts.append((start, number))
        end = start + len(word)
    cuts = [(0, 0), *starts, (len(piece.typed), len(words) if len(piece.readings) == 1 else 1)]
    for (start, first), (stop, last) in zip(cuts, cuts[1:]):
        yield piece.typed[start:stop], last - first


def typed_words(alignment: TextAlignment, tokens: Sequence[Token], speaker: str = "") -> list[Word]:
    """From the token of each aligned word. Punctuation by itself is no word, nor is what proved to be markup."""
    said: dict[int, list[Token]] = defaultdict(list)
    for word, token in zip(alignment.words, tokens, strict=True):
        said[word.choice].append(token)
    found, choice = [], 0
    for piece in alignment.text.pieces:
        parts = [(piece.typed, 1)] if len(piece.readings[0]) == 1 else _parts(piece)
        for number, (text, count) in enumerate(parts):
            choices, before = range(choice, choice := choice + count), "" if number else " "
            if inside := [token for one in choices for token in said.get(one, ())]:
                score = min(token.confidence for token in inside) * all(one in said for one in choices)
                found.append(Word(text, inside[0].start, inside[-1].end, speaker, score, (), tuple(inside), before))
            elif () not in piece.readings:
                found.append(Word(text, None, None, speaker, 0.0, before=before))
    return found
