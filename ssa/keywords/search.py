"""Searching an index."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssa import events
from ssa.acoustic.model import Model
from ssa.keywords.candidates import Block, Candidates
from ssa.keywords.hits import Hit, hit_of
from ssa.keywords.index import Index
from ssa.keywords.probabilities import probabilities, threshold_for
from ssa.keywords.queries import Query
from ssa.keywords.vocabulary import Vocabulary
from ssa.threads import in_parallel
from ssa.transcript.cutting import run_boundaries

_TABLE_SIZE = 1 << 25  # states times frames that are unpacked at once


class Found(NamedTuple):
    hits: list[Hit]  # the best first
    expected: float  # how often the term is said, by the scores of all its candidates
    threshold: float


def candidates_of(index: Index, queries: Sequence[Query], model: Model) -> list[Candidates]:
    """For each query. The index must hold some speech."""
    pieces = index.pieces
    vocabulary = Vocabulary((word for piece in pieces for word in piece.words["word"]), model.orthography)
    likenesses = [vocabulary.like(query.spelled) for query in queries]
    reached = np.cumsum([piece.frames for piece in pieces])
    cuts = run_boundaries(reached * model.tying.states // _TABLE_SIZE).tolist()

    def in_block(span: tuple[int, int]) -> list[Candidates]:
        block = Block(pieces[slice(*span)], span[0], vocabulary.numbers, model)
        return list(map(block.candidates, queries, likenesses))

    found = in_parallel(in_block, events.track(list(zip(cuts, cuts[1:])), "Searching the index"))
    return list(map(Candidates.joined, zip(*found)))


def search(index: Index, queries: Sequence[Query], model: Model, threshold: float | None = None) -> dict[str, Found]:
    """By the name of each term. Without a `threshold`, each gets one that suits how often it seems to be said."""
    if not (pieces := index.pieces):
        return {query.term.name: Found([], 0.0, threshold or threshold_for(0.0, 1.0)) for query in queries}
    found, seconds = {}, index.seconds
    for query, own in zip(queries, candidates_of(index, queries, model)):
        scores = probabilities(query, own.evidence, seconds)
        least = threshold or threshold_for(float(scores.sum()), seconds)
        hits = [
            hit_of(query.term, pieces[own.pieces[n]], (int(own.firsts[n]), int(own.ends[n])), float(scores[n]), model)
            for n in np.argsort(-scores, kind="stable")[: int((scores >= least).sum())]
        ]
        found[query.term.name] = Found(hits, float(scores.sum()), least)
    return found
