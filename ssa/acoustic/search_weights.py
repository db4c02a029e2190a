"""How a model's scores weigh against a language model's."""

import math
from typing import NamedTuple


class SearchWeights(NamedTuple):
    """A path scores log-likelihood + lm_weight * log probability - word_penalty * tokens."""

    lm_weight: float
    word_penalty: float
    beam: float


ByUnit = dict[str, SearchWeights]  # for recognising a `word`, a `subword` and a `phone`

_USUAL_TEMPERATURE = 7.0
_AT_ONE = {
    "word": SearchWeights(4.2, 1.5, 66.0),
    "subword": SearchWeights(1.8, -0.5, 22.0),
    "phone": SearchWeights(1.8, -0.5, 20.0),
}
# For an n-gram of subwords from so many letters of text. The more it has seen, the more it is believed.
_LITTLE, _MUCH = 5_000, 150_000
_AT_LITTLE, _AT_MUCH = SearchWeights(1.45, -0.6, 20.0), SearchWeights(2.35, -1.9, 26.0)


def at_temperature(temperature: float = _USUAL_TEMPERATURE) -> ByUnit:
    """The weights for an encoder's model, whose scores are so many times as sharp as they deserve to be."""
    return {
        unit: SearchWeights(*(round(temperature * value, 2) for value in weights)) for unit, weights in _AT_ONE.items()
    }


def temperature_of(weights: ByUnit) -> float:
    """The one that gave these weights."""
    return weights["word"].lm_weight / _AT_ONE["word"].lm_weight


def for_text(weights: ByUnit, letters: float) -> ByUnit:
    """With the weights for subwords that suit an n-gram of so many letters."""
    share = math.log(min(max(letters, _LITTLE), _MUCH) / _LITTLE) / math.log(_MUCH / _LITTLE)
    at_one = (little + share * (much - little) for little, much in zip(_AT_LITTLE, _AT_MUCH))
    return weights | {"subword": SearchWeights(*(round(temperature_of(weights) * value, 2) for value in at_one))}
