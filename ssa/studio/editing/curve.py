"""How wrong the drafts were before they were corrected, as the corrections added up."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from ssa.corpus.corrections.store.turns import StoredTurn
from ssa.text.orthography.orthography import Orthography

_LEAST_SECONDS, _MOST_POINTS = 30.0, 12  # of the turns in one point; fewer would show only chance


class Point(NamedTuple):
    minutes: float  # that had been corrected after its last turn
    error: float  # per cent of the letters
    margin: float  # half of its 95% interval


def _letters(text: str, orthography: Orthography) -> str:
    plain = unicodedata.normalize("NFC", orthography.plain(text))
    return "".join(c for c in plain if unicodedata.category(c)[0] in "LMN" or c in orthography.signs)


def _point(minutes: float, turns: Sequence[StoredTurn], orthography: Orthography) -> Point:
    """A ratio of sums, whose variance comes from how the turns differ."""
    pairs = [(_letters(turn.text or "", orthography), _letters(turn.draft or "", orthography)) for turn in turns]
    errors, letters = np.array([(Levenshtein.distance(*pair), len(pair[0])) for pair in pairs]).T
    rate = errors.sum() / (total := max(letters.sum(), 1))
    deviation = np.sqrt(((errors - rate * letters) ** 2).sum() * len(turns) / max(len(turns) - 1, 1)) / total
    return Point(round(minutes, 2), round(100 * rate, 1), round(200 * deviation, 1))


def error_curve(confirmed: Sequence[StoredTurn], orthography: Orthography) -> list[Point]:
    """Of turns in the order in which they were confirmed. Those that had no draft count only as work done."""
    minutes = np.cumsum([turn.seconds for turn in confirmed]) / 60
    drafted = [place for place, turn in enumerate(confirmed) if turn.draft]
    seconds = np.cumsum([confirmed[place].seconds for place in drafted])
    if not drafted or not (count := min(int(seconds[-1] / _LEAST_SECONDS), _MOST_POINTS)):
        return []
    groups = np.split(drafted, np.searchsorted(seconds, np.linspace(0, seconds[-1], count + 1)[1:-1]) + 1)
    return [_point(minutes[own[-1]], [confirmed[place] for place in own], orthography) for own in groups if len(own)]
