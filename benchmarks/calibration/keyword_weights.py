"""The weights that turn the evidence for a term into a probability, from Mboshi speech outside the test set."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

import ssa
from benchmarks.accuracy.terms import SMALL, Sought, Truth, development_speech, model_of, training_words
from benchmarks.bench import Bench
from benchmarks.calibration.development import values_table
from benchmarks.calibration.regression import Choices
from ssa.keywords.candidates import Evidence
from ssa.keywords.index import Index
from ssa.keywords.probabilities import ALONE, IN_ARCHIVE, evidence_alone, evidence_in_archive, weighted, weights_for
from ssa.keywords.queries import KINDS, Query, spoken_query, written_queries
from ssa.keywords.search import candidates_of
from ssa.keywords.terms import Spoken, Written, read_terms, typed_terms
from ssa.reports.tables import Table

# A model, how many recordings are searched with it, and how many known words are drawn.
_ARCHIVES = (
    ("one-hour", "w2v-bert-2.0", SMALL, 300),
    ("ten-minutes", "w2v-bert-2.0", SMALL, 100),
    ("one-hour", "whisper-base", 3 * SMALL, 200),
    ("one-hour", "whisper-base", None, 100),
)


class Case(NamedTuple):
    """The candidates of one term in one archive."""

    query: Query
    evidence: Evidence
    is_right: np.ndarray
    seconds: float
    recordings: list[str]
    sought: Sought


def _terms(truth: Truth, others: set[str], count: int) -> list[Sought]:
    """A third of the whole words are never said."""
    chance, terms = random.Random(0), list[Sought]()
    for is_known in (True, False):
        terms += map(truth.with_any_tone, truth.whole_words(count, chance, is_known=is_known))
        terms += map(truth.with_any_tone, truth.never_said(others, count // 2, chance, is_known=is_known))
    terms += [
        *map(truth.with_any_tone, truth.short_words(count // 20, chance)),
        *truth.without_tone(count // 4, chance),
    ]
    terms += [*truth.phrases(count // 4, chance), *truth.parts(count // 3, chance)]
    terms += [*truth.parts(count // 6, chance, others), *truth.spoken(count // 3, chance)]
    return list({own.term: own for own in terms}.values())


def _queries(terms: Sequence[Sought], index: Index, model: ssa.Model) -> dict[str, Query]:
    read = read_terms(typed_terms([own.term for own in terms]), model.lexicon)
    queries, homes = written_queries([t for t in read if isinstance(t, Written)], model), {t.term: t for t in terms}
    for term in (term for term in read if isinstance(term, Spoken)):
        with suppress(ssa.InputError):
            queries[term.name] = spoken_query(term, index.recordings[homes[term.name].left_out].pieces, model)
    return queries


def cases_of(bench: Bench, share: str, encoder: str, recordings: int | None, count: int) -> Iterator[Case]:
    system, corpus = model_of(bench, share, encoder), development_speech(bench, recordings)
    index = system.index(corpus, index=bench.out / f"index-train-{share}-{encoder}")
    terms = _terms(Truth(system.model, corpus), training_words(bench, system.model), count)
    queries, pieces, shift = _queries(terms, index, system.model), index.pieces, index.frame_shift
    by_name, seconds = {own.term: own for own in terms}, index.seconds
    for query, found in zip(queries.values(), candidates_of(index, list(queries.values()), system.model)):
        sought, said = by_name[query.term.name], defaultdict(list)
        for place in sought.said:
            said[place.recording].append(place)
        spans = [(pieces[n], first * shift, end * shift) for n, first, end in zip(*found[:3])]
        is_right = [any(own.holds(p.start + a, p.start + b) for own in said[p.recording]) for p, a, b in spans]
        kept = np.array([piece.recording != sought.left_out for piece, _, _ in spans], bool)
        evidence = evidence_alone(query, {name: own[kept] for name, own in found.evidence.items()})
        names = [piece.recording for piece, _, _ in spans if piece.recording != sought.left_out]
        yield Case(query, evidence, np.array(is_right, bool)[kept], seconds, names, sought)


def fitted(evidence: Sequence[Evidence], cases: Sequence[Case], names: Sequence[str]) -> dict[str, float]:
    columns = np.concatenate([np.stack([own[name] for name in names], 1) for own in evidence])
    is_right = np.concatenate([case.is_right for case in cases])
    return dict(zip(names, Choices.yes_or_no(columns, is_right, np.zeros(len(is_right))).fit().tolist()))


def measure(bench: Bench) -> Iterator[Table]:
    everything = [case for archive in _ARCHIVES for case in cases_of(bench, *archive)]
    for kind in KINDS:
        cases = [case for case in everything if case.query.kind == kind]
        first, second = (weights_for(kind, table) for table in (ALONE, IN_ARCHIVE))
        alone = fitted([case.evidence for case in cases], cases, list(first))
        yield values_table(f"Alone: {kind}", first, alone.values())
        evidence = [evidence_in_archive(weighted(alone, case.evidence), case.seconds) for case in cases]
        yield values_table(f"In the archive: {kind}", second, fitted(evidence, cases, list(second)).values())
