"""Anchors: runs of words that fit too well, for too long, to be chance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssa.graphs.with_gaps import GAP, GapGraph
from ssa.search.alignment.with_gaps.scale import Scale
from ssa.transcript.cutting import run_boundaries, true_ranges

_MARGIN = 3  # words at each end of an anchor that a fault beside it may have displaced
_FEWEST_WORDS, _SURE_WORDS = 2 * _MARGIN + 1, 30
_LEAST_GAIN, _MOST_LOSS = 1.2, 0.08  # of an anchor, and of a word or two in it, in `Scale.second`s


class Run(NamedTuple):
    """Words with no gap between them."""

    firsts: np.ndarray  # (words,) frames
    ends: np.ndarray
    gains: np.ndarray  # (words,) how much better each fits than a gap would
    first_place: int
    end_place: int


def word_frames(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first frame and the end of each word, from each frame's word."""
    boundaries = run_boundaries(words)
    spoken = words[boundaries[:-1]] >= 0
    return boundaries[:-1][spoken], boundaries[1:][spoken]


def word_runs(graph: GapGraph, nodes: np.ndarray, gains: np.ndarray, offset: int) -> list[Run]:
    """The words between each gap and the next, on a path that starts at frame `offset`."""
    words, totals = graph.word_of[nodes], np.append(0, gains.cumsum(dtype=np.float64))
    runs = []
    for start, stop in true_ranges(words != GAP):
        firsts, ends = (frames + start for frames in word_frames(words[start:stop]))
        if len(firsts):
            places = int(graph.place_of[nodes[firsts[0]]]), int(graph.place_of[nodes[ends[-1] - 1]]) + 1
            runs.append(Run(firsts + offset, ends + offset, totals[ends] - totals[firsts], *places))
    return runs


def is_anchor(run: Run, scale: Scale) -> bool:
    return len(run.gains) >= _FEWEST_WORDS and run.gains.sum() >= _LEAST_GAIN * scale.second


def best_chain(anchors: Sequence[Run]) -> list[Run]:
    """Of anchors in the order of time, those that are also in the order of the text and gain the most."""
    ends = np.array([0, *(anchor.end_place for anchor in anchors)])
    totals, previous = np.zeros(len(ends)), np.zeros(len(ends), int)
    for number, anchor in enumerate(anchors, 1):
        previous[number] = np.where(ends[:number] <= anchor.first_place, totals[:number], -1).argmax()
        totals[number] = totals[previous[number]] + anchor.gains.sum()
    chain, number = [], int(totals.argmax())
    while number:
        chain.append(anchors[number - 1])
        number = previous[number]
    return chain[::-1]


def _without_repeats(chain: list[Run]) -> list[Run]:
    """A short anchor after a longer jump may be the later copy of words that the text lacks here, as in a refrain."""
    kept = chain[:1]
    for run in chain[1:]:
        if run is chain[-1] or len(run.gains) >= min(run.first_place - kept[-1].end_place, _SURE_WORDS):
            kept.append(run)
    return kept


def settled_frames(graph: GapGraph, nodes: np.ndarray, gains: np.ndarray, scale: Scale, *, ended: bool) -> np.ndarray:
    """Those that need no second search: in anchors, away from their ends and from poor words.

    A path that has no gap, and `ended` where it should, is one anchor however short.
    """
    settled, is_gap = np.zeros(len(nodes), bool), graph.word_of[nodes] == GAP
    runs = word_runs(graph, nodes, gains, 0)
    if is_gap.any() or not ended:
        runs = _without_repeats(best_chain([run for run in runs if is_anchor(run, scale)]))
    for run in runs:
        opens = run is runs[0] and not is_gap[: run.firsts[0]].any()
        closes = run is runs[-1] and ended and not is_gap[run.ends[-1] :].any()
        first, end = 0 if opens else run.firsts[0], len(nodes) if closes else run.ends[-1]
        cuts = np.concatenate([[first], run.firsts[1:], [end]])
        settled[cuts[0 if opens else _MARGIN] : cuts[-1 if closes else -_MARGIN - 1]] = True
        with_next = run.gains + np.append(run.gains[1:], 0)
        for poor in np.flatnonzero(np.minimum(run.gains, with_next) < -_MOST_LOSS * scale.second).tolist():
            settled[cuts[max(poor - _MARGIN, 0)] : cuts[min(poor + 1 + _MARGIN, len(cuts) - 1)]] = False
    return settled
