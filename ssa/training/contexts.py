"""Statistics of each HMM state in each context in which it was seen."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS, SILENT, PhoneSet
from ssa.corpus.utterances import Utterance
from ssa.features.front_end import FrontEnd
from ssa.graphs.transcript import PAUSE
from ssa.search.aligning import Path
from ssa.training import distributed
from ssa.training.data import TrainingData


class ContextStatistics(NamedTuple):
    contexts: np.ndarray  # (count, 5) as `Tying` takes them
    sums: np.ndarray  # (count, 1 + 2 * dim) frames, first and second moments
    visits: np.ndarray  # (count,) runs of frames


def _keys(
    path: Path, words: Sequence[str], spell: Callable[[str, int], list[int]], phones: PhoneSet, shape: tuple[int, ...]
) -> np.ndarray:
    """Each frame's context, with the tags of `phones`, as one number."""
    phone, slots, tags = path.slots[:, 0], path.slots.tolist(), []
    for first, _ in path.word_runs:
        _, _, word, variant = slots[first]
        tags += [0] if word == PAUSE else spell(words[word], variant)
    around = np.pad(phone, 1, constant_values=SILENT)
    left, right = (
        np.where((phone >= FILLERS) & (not phones.syllables), side, SILENT) for side in (around[:-2], around[2:])
    )
    phone, left, right, tag = np.repeat([phone, left, right, tags], np.diff(path.edges), 1)
    return np.ravel_multi_index((phone, path.states, left, right, tag), shape)


def sum_by(groups: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """The sum of the rows in each of `count` groups."""
    return (
        scipy.sparse.csc_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)), (count, len(groups))) @ rows
    )


def _merged(parts: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    keys, places = np.unique(np.concatenate([keys for keys, _ in parts]), return_inverse=True)
    return keys, sum_by(places, np.concatenate([rows for _, rows in parts]), len(keys))


def context_statistics(
    data: TrainingData, model: Model, utterances: Sequence[Utterance], phones: PhoneSet, front_end: FrontEnd
) -> ContextStatistics:
    """Align with `model`, and sum the features of `front_end`."""

    @functools.cache
    def spell(word: str, variant: int) -> list[int]:
        return [tag for _, tag in phones.symbols(model.lexicon.pronunciations(word)[variant][0])]

    count = len(phones.names)
    shape = count, model.tying.roots.shape[1], count, count, phones.tags
    total = np.zeros(0, np.int64), np.zeros((0, 2 + 2 * front_end.dim))
    for batch, paths in data.paths(model, utterances):
        features = (batch.features if front_end is model.front_end else data.features(batch, front_end)).cpu().numpy()
        parts = [total]
        for path in paths:
            keys = _keys(path, data.words[path.utterance.id], spell, phones, shape)
            runs = np.cumsum(np.diff(keys, prepend=-1) != 0) - 1
            x = features[path.first : path.first + len(keys)].astype(float)
            visits, weights = 1 / np.bincount(runs)[runs], data.weights_of(path.utterance)[:, None]
            sums = sum_by(runs, weights * np.column_stack([visits, np.ones(len(x)), x, x * x]), runs[-1] + 1)
            sums[:, 0] = sums[:, 0].round(6)
            parts.append((keys[np.flatnonzero(np.diff(runs, prepend=-1))], sums))
        total = _merged(parts)
    keys, sums = _merged(distributed.all_gather(total))
    return ContextStatistics(np.stack(np.unravel_index(keys, shape), 1), sums[:, 1:], sums[:, 0])
