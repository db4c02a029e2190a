"""Finding what lies at some time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate

from ssa.transcript.tiers import Interval, Seconds

Span = tuple[Seconds, Seconds]
_SAME_TIME = 0.011  # seconds


def shared(entry: Interval, start: Seconds, end: Seconds) -> Seconds:
    return min(entry.end, end) - max(entry.start, start)


class Timeline:
    """Intervals, which may overlap."""

    def __init__(self, intervals: Iterable[Interval]) -> None:
        self.intervals = sorted(intervals)
        self._starts = [entry.start for entry in self.intervals]
        self._reach = list(accumulate((entry.end for entry in self.intervals), max))

    def during(self, start: Seconds, end: Seconds) -> list[Interval]:
        """Those that share some time with this span."""
        near = self.intervals[bisect_right(self._reach, start) : bisect_left(self._starts, end)]
        return [entry for entry in near if shared(entry, start, end) > 0]

    def holding(self, start: Seconds, end: Seconds) -> Interval | None:
        """One in which most of this span lies."""
        return next((entry for entry in self.during(start, end) if 2 * shared(entry, start, end) > end - start), None)

    def matching(self, start: Seconds, end: Seconds) -> Interval | None:
        """One with these times, but for rounding."""
        near = (entry for entry in self.during(start, end) if abs(entry.start - start) < _SAME_TIME)
        return next((entry for entry in near if entry.end == end or abs(entry.end - end) < _SAME_TIME), None)

    def free(self, start: Seconds, end: Seconds) -> Iterator[Span]:
        """The parts of this span that no interval covers."""
        for entry in self.during(start, end):
            if start < entry.start:
                yield start, entry.start
            start = max(start, entry.end)
        if start < end:
            yield start, end
