"""`ssa find` on Mboshi's test set, with the model of one hour."""

import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import ssa
from benchmarks.accuracy.terms import Sought, Truth, model_of, training_words
from benchmarks.bench import Bench
from ssa.keywords.probabilities import FALSE_ALARM
from ssa.reports.tables import Cell, Table

_SEEDS = range(3)
_BANDS = 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1.01
Hits = Mapping[str, list[ssa.Hit]]


def _groups(truth: Truth, others: set[str], chance: random.Random) -> dict[str, list[Sought]]:
    known, unknown = (truth.whole_words(100, chance, is_known=is_known) for is_known in (True, False))
    absent = [truth.never_said(others, 50, chance, is_known=is_known) for is_known in (True, False)]
    return {
        "known words, with 50 never said": known + absent[0],
        "unknown words, with 50 never said": unknown + absent[1],
        "known words that are said": known,
        "unknown words that are said": unknown,
        "words without their tones": truth.without_tone(100, chance),
        "phrases of two words": truth.phrases(100, chance),
        "parts of words": truth.parts(100, chance),
        "spoken terms": truth.spoken(100, chance),
    }


def _hits(system: ssa.System, index: ssa.Index, terms: Sequence[Sought], **keys: float) -> Hits:
    left_out, found = {own.term: own.left_out for own in terms}, defaultdict(list)
    for hit in system.find(index, left_out, **keys).hits:
        found[hit.term] += [hit] * (hit.recording != left_out[hit.term])
    return found


def _is_right(hit: ssa.Hit, term: Sought) -> bool:
    return any(place.recording == hit.recording and place.holds(hit.start, hit.end) for place in term.said)


def _figures(terms: Sequence[Sought], hits: Hits, seconds: float) -> list[float]:
    """Precision, recall and F over utterances; and NIST's value, which is over places and the terms that are said."""
    found = {(own.term, hit.recording) for own in terms for hit in hits[own.term]}
    said = {(own.term, place.recording) for own in terms for place in own.said}
    values = []
    for own in (own for own in terms if own.said):
        right = min(sum(_is_right(hit, own) for hit in hits[own.term]), len(own.said))
        values.append(right / len(own.said) - FALSE_ALARM * (len(hits[own.term]) - right) / (seconds - len(own.said)))
    both = len(found & said)
    return [both / len(found), both / len(said), 2 * both / (len(found) + len(said)), float(np.mean(values))]


def _calibration(terms: Sequence[Sought], hits: Hits) -> Iterator[list[Cell]]:
    scores, are_right = np.array([(hit.score, _is_right(hit, own)) for own in terms for hit in hits[own.term]]).T
    for low, high in zip(_BANDS, _BANDS[1:]):
        these = (low <= scores) & (scores < high)
        yield [
            f"{low} to {min(high, 1)}",
            int(these.sum()),
            float(scores[these].mean()),
            float(are_right[these].mean()),
        ]


def measure(bench: Bench) -> Iterator[Table]:
    system, corpus = model_of(bench, "one-hour", "w2v-bert-2.0"), ssa.read_corpus(bench.corpora / "mboshi/test")
    index, truth, others = system.index(corpus), Truth(system.model, corpus), training_words(bench, system.model)
    figures, words = defaultdict(list), dict[str, Sought]()
    for seed in _SEEDS:
        groups = _groups(truth, others, random.Random(seed))
        for name, terms in groups.items():
            figures[name].append(_figures(terms, _hits(system, index, terms), index.seconds))
            words |= {own.term: own for own in terms if "never" in name}
    rows = [
        [name, *(f"{value:.3f}" for value in (*np.mean(own, 0), *np.sort(own, 0)[[0, -1], 2]))]
        for name, own in figures.items()
    ]
    header = ["terms", "precision", "recall", "F", "term-weighted value", "least F", "greatest F"]
    yield Table(f"Finding terms: means of {len(_SEEDS)} draws", header, rows)
    bands = _calibration(terms := list(words.values()), _hits(system, index, terms, threshold=_BANDS[0]))
    yield Table("Scores of whole words", ["score", "hits", "mean score", "share that is right"], list(bands))
