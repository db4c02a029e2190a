"""Several n-gram models as one."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ssa.graphs.large_models import LargeModel, vocabulary
from ssa.text.lm.ngram_arrays import Level, NGramArrays

_FULL_SIZE = 2000  # about as many words of text


def shares_of(parts: Sequence[NGramArrays]) -> np.ndarray:
    """Equal, but in proportion to its size for a small part: twenty names are not half of what anyone says."""
    sizes = np.array([min(max(len(level.grams) for level in part.levels), _FULL_SIZE) for part in parts])
    return sizes / sizes.sum()


def interpolated(parts: Sequence[NGramArrays]) -> LargeModel:
    """Each n-gram of any part gets the weighted mean of its probabilities in all of them. The rest back off."""
    words = vocabulary(word for part in parts for word in part.words)
    models = [LargeModel.of(part) for part in parts]
    numbers = [{word: number for number, word in enumerate(model.words)} for model in models]
    own_numbers = [np.array([known.get(word, -1) for word in words], np.int32) for known in numbers]
    shared, levels = [part.renumbered(words).levels for part in parts], []
    for order in range(max(map(len, shared))):
        grams = np.concatenate([own[order].grams for own in shared if order < len(own)])
        weighted = (
            model.probabilities(own[grams]) + np.float32(np.log(share))
            for model, own, share in zip(models, own_numbers, shares_of(parts))
        )
        levels.append(Level(grams, reduce(np.logaddexp, weighted), np.zeros(len(grams), np.float32)))
    return LargeModel.of(NGramArrays(words, levels), normalize=True)
