"""How good a model is on an archive without transcripts, and what more transcribing would bring.

`make bench ONLY=archive` shows how well the constants hold.
"""

from ssa.scoring.bootstrap import Interval

_FOR_EACH_DOUBT = Interval(2.3, 1.8, 2.8)  # wrong letters, for each by which two paths through a lattice differ
_SLOPE = Interval(0.27, 0.17, 0.37)  # letter error falls as the letters that are transcribed to minus this power
_NOISE = 0.02  # of the error, by which one training differs from another


def error_from_doubt(doubtful_share: float) -> Interval:
    """Letter error in per cent."""
    return Interval(*(min(100 * doubtful_share * factor, 100.0) for factor in _FOR_EACH_DOUBT if factor))


def error_after(error: float, letters: float, more: float) -> Interval:
    """The letter error of a model that has learned from so many `letters`, once it has learned from `more`."""
    usual, most, least = (error * (1 + more / max(letters, 1)) ** -slope for slope in _SLOPE if slope)
    return Interval(usual, (1 - _NOISE) * least, (1 + _NOISE) * most)
