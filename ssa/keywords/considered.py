"""The words that the recogniser considered, each with its posterior.

A lattice of subwords has no arc for a whole word. So paths are drawn from it, and their words are counted.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ssa.kernels.drawing import drawn_paths
from ssa.kernels.lattice import Lattice
from ssa.search.decoding.confidence import word_spans
from ssa.search.decoding.decoder import Decoder

_DRAWS = 100
_FLATTENING = 1.3  # of the posteriors, which are too sure at the scale of the language model


class Considered(NamedTuple):
    word: str  # plain
    first: int  # frames
    end: int
    posterior: float
    is_chosen: bool  # it is on the best path
    surprisal: float  # what the language model takes off the best path during those frames


def _words(decoder: Decoder, lattice: Lattice, path: np.ndarray) -> Iterator[tuple[str, int, int]]:
    spans = word_spans(lattice, path)
    firsts, ends = spans.firsts.tolist(), spans.ends.tolist()
    for text, run in decoder.vocabulary.join(lattice.words[spans.links].tolist()):
        yield decoder.model.orthography.plain(text), firsts[run][0], ends[run][-1]


def considered_words(decoder: Decoder, lattice: Lattice, best: np.ndarray) -> list[Considered]:
    """In the order of time. Paths that say a word at about the same time count together, with the likeliest's times."""
    weight, penalty = decoder.beams[:2]
    posteriors = lattice.posteriors(weight, penalty, 1 / (_FLATTENING * weight))
    counts, paths = Counter[bytes](), dict[bytes, np.ndarray]()
    for path in drawn_paths(lattice, posteriors, _DRAWS, np.random.default_rng(0)):
        labels = lattice.words[path]
        counts[tokens := labels[labels >= 0].tobytes()] += 1
        paths.setdefault(tokens, path)

    paid = np.append(0, np.bincount(lattice.frames[lattice.targets[best]].clip(0), -lattice.graph[best]).cumsum())
    found = defaultdict[str, list[Considered]](list)
    for path, count in [(best, 0), *((paths[tokens], count) for tokens, count in counts.most_common())]:
        for word, first, end in _words(decoder, lattice, path):
            own, middle = found[word], (first + end) / 2
            place = next((n for n, other in enumerate(own) if other.first <= middle < other.end), len(own))
            if place == len(own):
                own.append(Considered(word, first, end, 0.0, path is best, paid[end] - paid[first]))
            own[place] = own[place]._replace(posterior=min(own[place].posterior + count / _DRAWS, 1.0))
    return sorted((entry for own in found.values() for entry in own), key=lambda entry: entry.first)
