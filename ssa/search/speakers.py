"""Which densities each speaker's speech is searched with."""

from collections.abc import Mapping

from ssa.acoustic.emissions import Emissions
from ssa.acoustic.model import Model
from ssa.features.speech import Speech

Adapted = Mapping[str, Emissions]  # by speaker


def by_densities(model: Model, speech: Speech, adapted: Adapted) -> list[tuple[Speech, Emissions]]:
    """The speech of each speaker who has adapted densities, and then that of all the others."""
    parts = [(part, adapted[name]) for name, part in speech.speakers.items() if name in adapted]
    rest = speech.only(utterance for utterance in speech.utterances if utterance.speaker not in adapted)
    return [*parts, (rest, model.unadapted)] if rest.utterances else parts
