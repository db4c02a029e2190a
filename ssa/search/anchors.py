"""Anchors: runs of words that fit too well, for too long, to be chance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssa.graphs.places import GAP, PlacedGraph
from ssa.search.sections import true_ranges

MARGIN = 3  # words at each end of an anchor that a fault beside it may have displaced
_FEWEST_WORDS = 2 * MARGIN + 1


class Anchor(NamedTuple):
    firsts: np.ndarray  # (words,) frames
    ends: np.ndarray
    gains: np.ndarray  # (words,) how much better each fits than a gap would
    first_place: int
    end_place: int


def word_frames(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first frame and the end of each word, from each frame's word."""
    edges = np.flatnonzero(np.diff(words, prepend=GAP - 1, append=GAP - 1))
    spoken = words[edges[:-1]] >= 0
    return edges[:-1][spoken], edges[1:][spoken]


def word_runs(graph: PlacedGraph, nodes: np.ndarray, gains: np.ndarray, offset: int) -> list[Anchor]:
    """The words between each gap and the next, on a path that starts at frame `offset`."""
    words, totals = graph.word_of[nodes], np.append(0, gains.cumsum(dtype=np.float64))
    runs = []
    for start, stop in true_ranges(words != GAP):
        firsts, ends = (frames + start for frames in word_frames(words[start:stop]))
        if len(firsts):
            places = int(graph.place_of[nodes[firsts[0]]]), int(graph.place_of[nodes[ends[-1] - 1]]) + 1
            runs.append(Anchor(firsts + offset, ends + offset, totals[ends] - totals[firsts], *places))
    return runs


def is_anchor(run: Anchor, least_gain: float) -> bool:
    return len(run.gains) >= _FEWEST_WORDS and run.gains.sum() >= least_gain


def best_chain(anchors: Sequence[Anchor]) -> list[Anchor]:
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
