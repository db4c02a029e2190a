"""Statistics of each HMM state in each context in which it was heard."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS, SILENT, PhoneSet
from ssa.corpus.utterances import Utterance
from ssa.features.front_end import FrontEnd
from ssa.search.aligning import Path
from ssa.training import team
from ssa.training.material import Material


class ContextStatistics(NamedTuple):
    contexts: np.ndarray  # (count, 5) as `Tying` takes them
    sums: np.ndarray  # (count, 1 + 2 * dim) frames, first and second moments
    visits: np.ndarray  # (count,) runs of frames


def _keys(path: Path, words: Sequence[str], model: Model, phones: PhoneSet, shape: tuple[int, ...]) -> np.ndarray:
    """Each frame's context, with the tags of `phones`, as one number."""
    phone, tags = path.slots[:, 0], np.zeros(len(path.slots), np.int64)
    for first, end in path.word_runs:
        _, _, word, variant = path.slots[first]
        if word >= 0:
            tags[first:end] = [tag for _, tag in phones.symbols(model.lexicon.pronunciations(words[word])[variant][0])]
    around = np.pad(phone, 1, constant_values=SILENT)
    left, right = (np.where((phone >= FILLERS) & (not phones.syllables), side, SILENT) for side in (around[:-2], around[2:]))
    phone, left, right, tags = (np.repeat(part, np.diff(path.edges)) for part in (phone, left, right, tags))
    return np.ravel_multi_index((phone, path.states, left, right, tags), shape)


def _merged(parts: Sequence[tuple[np.ndarray, torch.Tensor]]) -> tuple[np.ndarray, torch.Tensor]:
    keys, places = np.unique(np.concatenate([keys for keys, _ in parts]), return_inverse=True)
    sums = torch.zeros(len(keys), parts[0][1].shape[1], dtype=torch.float64)
    for (_, rows), its_places in zip(parts, torch.from_numpy(places).split([len(keys) for keys, _ in parts])):
        sums.index_add_(0, its_places, rows.cpu().double())
    return keys, sums


def context_statistics(
    material: Material, model: Model, utterances: Sequence[Utterance], phones: PhoneSet, front_end: FrontEnd
) -> ContextStatistics:
    """Align with `model`, and sum the features of `front_end`."""
    count = len(phones.names)
    shape = count, model.tying.roots.shape[1], count, count, phones.tags
    total = np.zeros(0, np.int64), torch.zeros(0, 2 + 2 * front_end.dim, dtype=torch.float64)
    for batch, paths in material.paths(model, utterances):
        features = batch.features if front_end is model.front_end else material.features(batch, front_end)
        parts = [total]
        for path in paths:
            keys = _keys(path, material.words[path.utterance.id], model, phones, shape)
            x = features[path.first : path.first + len(keys)].cpu().double()
            entered = torch.from_numpy(np.diff(keys, prepend=-1) != 0)[:, None]
            parts.append(_merged([(keys, torch.cat([entered, torch.ones_like(entered), x, x * x], 1))]))
        total = _merged(parts)
    keys, sums = _merged(team.gathered(total))
    return ContextStatistics(np.stack(np.unravel_index(keys, shape), 1), sums[:, 1:].numpy(), sums[:, 0].numpy())
