"""The speech that constants are fitted on, and how a fit is judged on speakers whom it has not seen."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

import ssa
from benchmarks.bench import Bench
from ssa.reports.tables import Cell, Table
from ssa.scoring.bootstrap import paired_interval
from ssa.storage.files import default_cache
from ssa.text.lexicon.pronunciations import Lexicon

BOOKS, LEARNERS = "librispeech/dev", "speechocean/target"
READY_MODELS = "english", "english-mfcc"
FOLDS = 5
Fit = TypeVar("Fit")


def first_utterances(bench: Bench, name: str, count: int = 5) -> ssa.Corpus:
    """So many of each speaker."""
    corpus = ssa.read_corpus(bench.corpora / name)
    return corpus.only(utterance for own in corpus.speakers.values() for utterance in own[:count])


def speech_for(model: ssa.Model, corpus: ssa.Corpus) -> ssa.Speech:
    return ssa.Speech.load(corpus, model.features, default_cache())


def training_speech(bench: Bench, minutes: float, encoder: str | None = None) -> ssa.Speech:
    corpus = ssa.read_corpus(bench.sample("librispeech/train", minutes))
    return ssa.Speech.load(corpus, cache=default_cache(), encoder=encoder)


def training_lexicon(bench: Bench) -> Lexicon:
    return ssa.read_lexicon(bench.corpora / "librispeech/lexicon.txt.gz")


def fits_without(speakers: np.ndarray, fit: Callable[[np.ndarray], Fit]) -> dict[str, Fit]:
    """For each speaker, what `fit` makes of a mask of the cases that leaves out that speaker's fold."""
    names = np.unique(speakers)
    folds = [names[first::FOLDS] for first in range(min(FOLDS, len(names)))]
    fits = [fit(~np.isin(speakers, fold)) for fold in folds]
    return {name: own for fold, own in zip(folds, fits) for name in fold.tolist()}


def compared(
    measure: str, speakers: np.ndarray, shipped: np.ndarray, refitted: np.ndarray, counts: np.ndarray | None = None
) -> list[Cell]:
    """A row of `quality_table`, from each case's loss or errors. Both are given for 100 cases, or 100 `counts`."""
    owners = np.unique(speakers, return_inverse=True)[1]
    sizes, before, after = (np.bincount(owners, values) for values in (counts, shipped, refitted))
    gain = paired_interval(100 * (before - after) / sizes, sizes)
    return [measure, int(sizes.sum()), 100 * before.sum() / sizes.sum(), 100 * after.sum() / sizes.sum(), gain]


def quality_table(title: str, rows: Iterable[Sequence[Cell]]) -> Table:
    return Table(f"{title} on held-out speakers", ["measure", "of", "shipped", "refitted", "gain"], list(rows))


def values_table(title: str, shipped: Mapping[str, float], fitted: Iterable[float]) -> Table:
    rows = [[name, float(value), float(own)] for (name, value), own in zip(shipped.items(), fitted, strict=True)]
    return Table(title, ["constant", "shipped", "fitted"], rows)
