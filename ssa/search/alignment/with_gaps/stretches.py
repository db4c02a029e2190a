"""The stretches in which text and speech agree, cut to the size of sentences."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ssa.corpus.utterances import Seconds
from ssa.features.pieces import PAUSE_MARGIN
from ssa.search.alignment.with_gaps.alignments import TextAlignment, WordFit
from ssa.search.alignment.with_gaps.typed_words import lone_signs
from ssa.text.orthography.markup import ends_sentence
from ssa.text.orthography.words import UNKNOWN
from ssa.transcript.cutting import Range, cut_at_best_joints, shorter_sides, true_ranges

_PAUSE, _LONG_PAUSE = 0.1, 2.0  # seconds: where one may cut, and where one must
_SHORTEST, _SENTENCE, _LONGEST = 1.0, 2.0, 15.0  # seconds of a stretch; of one that is cut off at a full stop
_LONGEST_NOISE = 2.0  # seconds of a placeholder that one may learn from
_LEAST_SCORE, _LEAST_FIT = 0.3, -0.2  # of a word in a corpus; and to learn from, where dropping hard words is a loss


class Stretch(NamedTuple):
    first: int  # frames
    end: int
    words: list[str]
    text: str  # as typed
    score: float  # of its worst word

    def scaled(self, ratio: float) -> "Stretch":
        """In other frames, of which there are `ratio` to each of these."""
        return self._replace(first=int(ratio * self.first), end=int(ratio * self.end))


class _Joints(NamedTuple):
    """Joint i lies before word i, and one follows the last word. Rooms are in seconds."""

    room_before: np.ndarray  # the silence that a stretch may take, if it starts here
    room_after: np.ndarray  # or if it ends here
    broken: np.ndarray  # by a gap or by unsaid words
    full_stop: np.ndarray


def _joints(alignment: TextAlignment, shift: Seconds) -> _Joints:
    words, text = alignment.words, alignment.text
    opens = np.array([0, *(word.end for word in words)])
    closes = np.array([*(word.first for word in words), len(alignment.states)])
    shared = (closes - opens) / 2
    shared[[0, -1]] *= 2
    before, after, broken = shared.copy(), shared.copy(), np.zeros(len(opens), bool)
    for first, end in alignment.gaps:
        joint = closes.searchsorted(end)
        after[joint], before[joint], broken[joint] = (first - opens[joint]) / 2, (closes[joint] - end) / 2, True
    broken[np.searchsorted([word.choice for word in words], alignment.unsaid)] = True
    typed = (text.pieces[text.piece_of_choice[word.choice]].typed for word in words)
    full_stop = np.array([False, *map(ends_sentence, typed)])
    return _Joints(before * shift, after * shift, broken, full_stop)


def _unbroken(good: np.ndarray, joints: _Joints, *, strict: bool) -> Iterator[Range]:
    """Runs of good words. An end that has no pause is unsure: it loses a word, or if `strict` all up to a pause."""
    may_start, may_end = joints.room_before >= _PAUSE / 2, joints.room_after >= _PAUSE / 2
    may_start[0] |= not joints.broken[0]
    may_end[-1] |= not joints.broken[-1]
    for start, stop in true_ranges(good):
        cuts = [start, *(start + 1 + np.flatnonzero(joints.broken[start + 1 : stop])).tolist(), stop]
        for first, end in zip(cuts, cuts[1:]):
            if strict:
                first = next((i for i in range(first, end) if may_start[i]), end)
                end = next((i for i in range(end, first, -1) if may_end[i]), first)
            else:
                first, end = first + (not may_start[first]), end - (not may_end[end])
            if first < end:
                yield first, end


def _sentences(first: int, end: int, times: np.ndarray, joints: _Joints) -> Iterator[Range]:
    """Cut at long pauses and full stops, and then at the best pause for as long as a part is too long."""

    def merits(first: int, end: int) -> np.ndarray | None:
        pauses, shorter = 2 * joints.room_before[first + 1 : end], shorter_sides(*times[first:end].T)
        stops = joints.full_stop[first + 1 : end] & (pauses >= _PAUSE)
        due = (pauses >= _LONG_PAUSE) | (stops & (shorter >= _SENTENCE))
        if not due.any() and times[end - 1, 1] - times[first, 0] <= _LONGEST:
            return None
        return due * 1e3 + (pauses + 1e-3) * np.minimum(shorter / _SENTENCE, 1) ** 2 + 1e-5 * shorter

    return cut_at_best_joints(first, end, merits)


def _whole_pieces(alignment: TextAlignment) -> dict[int, int]:
    """How many words each piece has, if they were all said."""
    owners = alignment.text.piece_of_choice
    cut_short = {owners[choice] for choice in alignment.unsaid}
    return Counter(owners[word.choice] for word in alignment.words if owners[word.choice] not in cut_short)


def _typed(
    alignment: TextAlignment, words: list[WordFit], whole: dict[int, int], signs: dict[int, tuple[str, str]]
) -> str:
    parts = []
    for piece, group in groupby(words, lambda word: alignment.text.piece_of_choice[word.choice]):
        said = [word.word for word in group]
        parts += [alignment.text.pieces[piece].typed.join(signs[piece])] if len(said) == whole.get(piece) else said
    return " ".join(parts)


def stretches(alignment: TextAlignment, shift: Seconds, *, strict: bool = False) -> list[Stretch]:
    """To learn from, or if `strict` for a corpus: only sure words, with a pause at each end."""
    if not (words := alignment.words):
        return []
    times = np.array([(word.first, word.end) for word in words]) * shift
    is_noise = np.array([word.word == UNKNOWN for word in words])
    if strict:
        good = ~is_noise & np.array([word.score >= _LEAST_SCORE for word in words])
    else:
        good = np.where(is_noise, np.diff(times)[:, 0] <= _LONGEST_NOISE, [word.fit >= _LEAST_FIT for word in words])
    joints, whole, found = _joints(alignment, shift), _whole_pieces(alignment), []
    signs = lone_signs(alignment.text.pieces)
    for run in _unbroken(good, joints, strict=strict):
        for first, end in _sentences(*run, times, joints):
            rooms = joints.room_before[first], joints.room_after[end]
            before, after = (int(min(room, PAUSE_MARGIN) / shift + 1e-6) for room in rooms)
            is_alone = 2 * min(rooms) >= _LONG_PAUSE or end - first == len(alignment.text.choices)
            if is_alone or times[end - 1, 1] - times[first, 0] >= _SHORTEST:
                inside = words[first:end]
                said, score = [word.word for word in inside], min(word.score for word in inside)
                text = _typed(alignment, inside, whole, signs)
                found.append(Stretch(inside[0].first - before, inside[-1].end + after, said, text, score))
    return found
