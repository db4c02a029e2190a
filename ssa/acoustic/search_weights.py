"""How a model's scores weigh against a language model's."""

from typing import NamedTuple


class SearchWeights(NamedTuple):
    """A path scores log-likelihood + lm_weight * log probability - word_penalty * tokens."""

    lm_weight: float
    word_penalty: float
    beam: float


ByUnit = dict[str, SearchWeights]  # for recognising a `word` and a `phone`
