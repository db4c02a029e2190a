"""Lines that each give an utterance's id and its words: Kaldi's `id words`, or sclite's `words (id)`."""

import re
from collections.abc import Container

from ssa.transcript.formats.nist import Lines, trn_fields

_LIKE_ID = re.compile(r"\d|\w[_-]\w")


def _first_fields(line: str) -> tuple[str, str]:
    name, rest = (*line.split(maxsplit=1), "")[:2]
    return name, rest


def looks_like_id(field: str) -> bool:
    return bool(_LIKE_ID.search(field))


def keyed_lines(lines: Lines, known: Container[str] = ()) -> list[tuple[int, str, str]]:
    """Each line's number, id and words. A last word in brackets, such as (laughs), is no id.

    Args:
        known: Ids that are to be expected.
    """
    first = [_first_fields(line) for _, line in lines]
    last = [fields for _, line in lines if (fields := trn_fields(line))]

    def evidence(rows: list[tuple[str, str]]) -> tuple[int, int]:
        names = {name for name, _ in rows}
        return sum(name in known for name in names), len(names) + sum(map(looks_like_id, names))

    rows = last if len(last) == len(lines) and evidence(last) >= evidence(first) else first
    return [(number, *row) for (number, _), row in zip(lines, rows)]
