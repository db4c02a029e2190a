"""An aligned transcript in its own spelling."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ssa.search.alignment.with_gaps.alignments import TextAlignment
from ssa.search.results import Token
from ssa.text.orthography.markup import ends_sentence
from ssa.text.orthography.words import Written, plain
from ssa.transcript.words import Word

_WITHIN_A_WORD = re.compile(r"[-'._]")


def _parts(piece: Written) -> Iterator[tuple[str, int]]:
    """Its typed words, each with its number of choices: a dash parts words, as does a script without spaces."""
    words, lower = piece.readings[0], plain(piece.typed)
    starts, end = [], 0
    for number, word in enumerate(words if len(piece.readings) == 1 and len(lower) == len(piece.typed) else ()):
        if (start := lower.find(plain(word), end)) < 0:
            break
        if number and not _WITHIN_A_WORD.fullmatch(lower[end:start]) and not (start == end and word.isascii()):
            starts.append((start, number))
        end = start + len(word)
    cuts = [(0, 0), *starts, (len(piece.typed), len(words) if len(piece.readings) == 1 else 1)]
    for (start, first), (stop, last) in zip(cuts, cuts[1:]):
        yield piece.typed[start:stop], last - first


def lone_signs(pieces: Sequence[Written]) -> dict[int, tuple[str, str]]:
    """What stands before and after a piece, if a dash, an ellipsis or an emoji stands alone beside it.

    It goes with the piece before, unless it opens something: a text, a quotation, or by a dash a new sentence.
    """
    signs, waiting, last = defaultdict[int, tuple[str, str]](lambda: ("", "")), "", None
    for number, (typed, readings) in enumerate(pieces):
        if readings == ((),) and not any(map(str.isalnum, typed)):
            kind = unicodedata.category(typed[0])
            if last is None or waiting or kind in ("Pi", "Ps") or (kind == "Pd" and ends_sentence(pieces[last].typed)):
                waiting += f"{typed} "
            else:
                signs[last] = signs[last][0], f"{signs[last][1]} {typed}"
        elif () not in readings:
            signs[last := number], waiting = (waiting, ""), ""
    if waiting and last is not None:
        signs[last] = signs[last][0], f"{signs[last][1]} {waiting.strip()}"
    return signs


def typed_words(alignment: TextAlignment, tokens: Sequence[Token], speaker: str = "") -> list[Word]:
    """From the token of each aligned word. Punctuation by itself is no word, nor is what proved to be markup."""
    said: dict[int, list[Token]] = defaultdict(list)
    for word, token in zip(alignment.words, tokens, strict=True):
        said[word.choice].append(token)
    found, choice, signs = [], 0, lone_signs(alignment.text.pieces)
    for place, piece in enumerate(alignment.text.pieces):
        parts = [(piece.typed, 1)] if len(piece.readings[0]) == 1 else list(_parts(piece))
        for number, (text, count) in enumerate(parts):
            choices = range(choice, choice := choice + count)
            around = "" if number else f" {signs[place][0]}", signs[place][1] * (number == len(parts) - 1)
            if inside := [token for one in choices for token in said.get(one, ())]:
                score = min(token.confidence for token in inside) * all(one in said for one in choices)
                found.append(Word(text, inside[0].start, inside[-1].end, speaker, score, (), tuple(inside), *around))
            elif () not in piece.readings:
                found.append(Word(text, None, None, speaker, 0.0, (), (), *around))
    return found
