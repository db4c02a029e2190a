"""Reading the entries of an ARPA language model, one at a time, since there may be tens of millions."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator

from ssa.errors import InputError
from ssa.text.orthography.words import UNKNOWN, plain

Gram = tuple[str, ...]
Entry = tuple[Gram, float, float | None]  # with its probability and any back-off weight, in natural logs
_DATA = re.compile(r"\\data\\[ \t]*$", re.MULTILINE)
_SECTION = re.compile(r"^\s*\\\d-grams:", re.MULTILINE)
_COUNT = re.compile(r"^[ \t]*ngram[ \t]*\d+[ \t]*=[ \t]*(\d{1,18})", re.MULTILINE)
_FIELD = re.compile(r"[^ \t]+")
_BLOCK = 1 << 22  # characters
_LOG_10 = math.log(10)


class _Spellings(dict[str, str]):
    """Folds each word once, and makes all its n-grams share one string."""

    def __init__(self, fold: Callable[[str], str]) -> None:
        self._fold = fold

    def __missing__(self, word: str) -> str:
        is_unknown = word in ("UNK", "[UNK]", "[unk]", "<UNK>")
        return self.setdefault(word, UNKNOWN if is_unknown else self._fold(word))


def _head(text: str) -> int | None:
    """Where the last `\\data\\` line ends. A preamble may speak of one."""
    marks = [m for m in _DATA.finditer(text) if not text[text.rfind("\n", 0, m.start()) + 1 : m.start()].strip(" \t")]
    return marks[-1].end() if marks else None


def is_arpa(text: str) -> bool:
    return _head(text) is not None or bool(_SECTION.search(text))


def promised_counts(head: str) -> list[int]:
    """How many n-grams of each order the start of a file announces."""
    return list(map(int, _COUNT.findall(head))) if is_arpa(head) else []


def _lines(text: str, first: int) -> Iterator[str]:
    while (end := text.find("\n", first + _BLOCK)) >= 0:
        yield from text[first:end].split("\n")
        first = end + 1
    yield from text[first:].split("\n")


def _check_counts(name: str, promised: dict[int, int], found: Counter[int]) -> None:
    for order in sorted(promised.keys() | found.keys()) or [1]:
        if found[order] != promised.get(order, 0) or not found:
            raise InputError(
                f"{name} promises {promised.get(order, 0)} {order}-grams but holds {found[order]}. "
                "It may be cut short: copy it again, or correct the counts at its head."
            )


def read_entries(text: str, name: str, *, fold: Callable[[str], str] = plain) -> Iterator[Entry]:
    """`fold` makes the words plain, so an n-gram may come more than once."""
    if (head := _head(text)) is None:
        raise InputError(f"{name} has no \\data\\ line. Restore the head of this ARPA file.")
    promised, found, size, spelled = {}, Counter[int](), 0, _Spellings(fold).__getitem__
    for number, line in enumerate(_lines(text, head), text.count("\n", 0, head) + 1):
        if not (fields := line.split()):
            continue
        if not line.isascii() and len(whole := _FIELD.findall(line)) > size:  # a no-break space is part of a word
            fields = whole
        try:
            if fields[0][0] == "\\":
                if fields[0] == "\\end\\":
                    break
                size = int(fields[0][1:].removesuffix("-grams:"))
            elif not size:
                named, count = line.strip().removeprefix("ngram").split("=")
                promised[int(named)] = int(count)
            else:
                value, spare = float(fields[0]) * _LOG_10, len(fields) - size - 1
                backoff = max(float(fields[-1]), -99) * _LOG_10 if spare == 1 else None
                if spare not in (0, 1) or not value <= 1e-3 or not math.isfinite(backoff or 0):
                    raise ValueError
                found[size] += 1
                yield tuple(map(spelled, fields[1 : size + 1])), value, backoff
        except ValueError:
            raise InputError(
                f"{name}, line {number}: cannot read {line.strip()[:60]!r}. An ARPA entry is a log probability, "
                "the words, and perhaps a back-off weight."
            ) from None
    _check_counts(name, promised, found)
