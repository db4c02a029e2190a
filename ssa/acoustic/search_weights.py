"""How a model's scores weigh against a language model's."""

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


def at_temperature(temperature: float = _USUAL_TEMPERATURE) -> ByUnit:
    """The weights for an encoder's model, whose scores are so many times as sharp as they deserve to be."""
    return {
        unit: SearchWeights(*(round(temperature * value, 2) for value in weights)) for unit, weights in _AT_ONE.items()
    }


def temperature_of(weights: ByUnit) -> float:
    """The one that gave these weights."""
    return weights["word"].lm_weight / _AT_ONE["word"].lm_weight
