"""Statistics of each HMM state in each context in which it was seen."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
import torch
from torch import Tensor

from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS, SILENT, PhoneSet
from ssa.corpus.utterances import Utterance
from ssa.estimation.statistics import Statistics
from ssa.features.front_end import FrontEnd
from ssa.graphs.transcript import PAUSE
from ssa.kernels.types import Posteriors
from ssa.search.alignment.forced import Path
from ssa.training import distributed
from ssa.training.data import TrainingData

_PARTS_AT_ONCE = 12  # batches whose sums are held apart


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
    phone, left, right, tag = np.repeat([phone, left, right, tags], np.diff(path.boundaries), 1)
    return np.ravel_multi_index((phone, path.states, left, right, tag), shape)


def sum_by(groups: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """The sum of the rows in each of `count` groups."""
    return (
        scipy.sparse.csc_array((np.ones(len(groups)), groups, np.arange(len(groups) + 1)), (count, len(groups))) @ rows
    )


def _merged(parts: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    keys, places = np.unique(np.concatenate([keys for keys, _ in parts]), return_inverse=True)
    return keys, sum_by(places, np.concatenate([rows for _, rows in parts]), len(keys))


def _sums_by_key(
    features: Tensor, frames: np.ndarray, keys: np.ndarray, weights: np.ndarray, begins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys of some frames, and for each its visits, frames and moments. The features stay on their device.

    Args:
        begins: Where each visit does. One counts as much as its frames do on average.
    """
    distinct, places = np.unique(keys[begins], return_inverse=True)
    lengths = np.diff(begins, append=len(keys))
    visits = np.bincount(places, (np.add.reduceat(weights, begins, dtype=float) / lengths).round(6))
    fields = (torch.from_numpy(field).to(features.device) for field in (frames, np.repeat(places, lengths), weights))
    anything = features.new_ones(len(distinct), features.shape[1])
    stats = Statistics.of(DiagonalMixtures.single(anything, anything), features, Posteriors(*fields))
    return distinct, np.column_stack([visits, *(part.cpu().numpy() for part in stats.tensors.values())])


def context_statistics(
    data: TrainingData, model: Model, utterances: Sequence[Utterance], phones: PhoneSet, front_end: FrontEnd
) -> ContextStatistics:
    """Align with `model`, and sum the features of `front_end`."""

    @functools.cache
    def spell(word: str, variant: int) -> list[int]:
        return [tag for _, tag in phones.symbols(model.lexicon.pronunciations(word)[variant][0])]

    count = len(phones.names)
    shape = count, model.tying.roots.shape[1], count, count, phones.tags
    parts = [(np.zeros(0, np.int64), np.zeros((0, 2 + 2 * front_end.dim)))]
    for batch, paths in (pair for pair in data.paths(model, utterances) if pair[1]):
        features = batch.features if front_end is model.front_end else data.features(batch, front_end)
        keys = [_keys(path, data.words[path.utterance.id], spell, phones, shape) for path in paths]
        frames = np.concatenate([path.first + np.arange(len(path.states)) for path in paths])
        weights = np.concatenate([data.weights_of(path.utterance) for path in paths], dtype=np.float32)
        begins = np.flatnonzero(np.concatenate([np.diff(own, prepend=-1) for own in keys]))
        parts.append(_sums_by_key(features, frames, np.concatenate(keys), weights, begins))
        parts = [_merged(parts)] if len(parts) > _PARTS_AT_ONCE else parts
    contexts, sums = _merged([part for own in distributed.all_gather(parts) for part in own])
    return ContextStatistics(np.stack(np.unravel_index(contexts, shape), 1), sums[:, 1:], sums[:, 0])
