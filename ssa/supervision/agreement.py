"""Where recognisers agree (Nakagawa, Watanabe, Nishizaki and Utsuro, 2005)."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ssa.corpus.utterances import Utterance
from ssa.features.pieces import piece_between
from ssa.scoring.edits import matches
from ssa.search.results import Token
from ssa.supervision import Output, Supervision, WordWeights
from ssa.text.orthography.words import plain
from ssa.transcript.cutting import true_ranges

_SLACK = 0.3  # seconds by which two systems' times for one word may miss each other


def agreed(tokens: Sequence[Token], other: Sequence[Token]) -> dict[int, int]:
    """The positions in `tokens` and in `other` that align and hold the same word, at about the same time."""
    pairs = matches([plain(token.text) for token in tokens], [plain(token.text) for token in other])
    return {
        i: j for i, j in pairs if tokens[i].start - _SLACK < other[j].end and other[j].start - _SLACK < tokens[i].end
    }


def by_agreement(output: Output, others: Sequence[Output], votes: int | None = None) -> WordWeights:
    """One for the words that at least `votes` others confirm (by default half of them), and zero for the rest."""
    needed, weights = votes or math.ceil(len(others) / 2), {}
    for name, hypothesis in output.items():
        support = Counter(i for other in others if name in other for i in agreed(hypothesis.tokens, other[name].tokens))
        weights[name] = [float(support[i] >= needed) for i in range(len(hypothesis.tokens))]
    return weights


def stretches(utterance: Utterance, tokens: Sequence[Token], weights: Sequence[float]) -> list[Utterance]:
    """Each run of kept words as an utterance with its text."""
    runs = (tokens[first:end] for first, end in true_ranges(np.array(weights, bool)))
    return [piece_between(utterance, run[0].start, run[-1].end, " ".join(token.text for token in run)) for run in runs]


SUPERVISION = Supervision(
    lambda output, others, settings: by_agreement(output, others, settings.votes), needs_partners=True
)
