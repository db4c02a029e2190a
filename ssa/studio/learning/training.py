"""Training a new model on all that has been transcribed."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from ssa import events
from ssa.acoustic.model import Model
from ssa.api.system import System
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.settings.commands import Command, Studio

ENOUGH = 60.0  # seconds of transcribed speech
USUAL_ENCODER = "whisper-base"
_HELD_OUT = 5  # one utterance in so many


def _places(settings: Studio) -> dict[str, Any]:
    own = ("out", "overwrite", "label")
    return {entry.name: getattr(settings, entry.name) for entry in fields(Command) if entry.name not in own}


def _keys(settings: Studio, given: Model | None) -> dict[str, Any]:
    """The new model has the features and the spelling of the `given` one, unless the keys say otherwise."""
    words: dict[str, Any] = {key: getattr(settings, key) for key in ("language", "orthography", "lexicon")}
    if given and not given.is_ready and not given.lexicon.borrowed and not any(words.values()):
        words["lexicon"] = given.lexicon
    encoder = settings.encoder or (given.features.encoder if given else USUAL_ENCODER)
    return _places(settings) | words | {"encoder": encoder}


def trained(settings: Studio, corpus: Corpus, given: Model | None) -> tuple[System, int]:
    """Also returns how many utterances it could not learn from."""
    with events.collected():
        system = System.train(corpus, **_keys(settings, given))
    return system, system.result.set_aside


def trial(settings: Studio, corpus: Corpus, given: Model, confirmed: Sequence[Utterance]) -> tuple[float, float] | None:
    """The letter error of a model from elsewhere and of a new one, on confirmed turns that neither has learned from.

    The first may know far more than a few minutes can teach, and is adapted on the other turns, as it is when it
    drafts. None if there are too few turns to tell.
    """
    if not (held := list(confirmed[_HELD_OUT - 1 :: _HELD_OUT])):
        return None
    new, _ = trained(settings, rest := corpus.only(set(corpus.utterances) - set(held)), given)
    old = System(given, lm=settings.lm, encoding=settings.encoding, cache=settings.cache, device=settings.device)
    with events.collected():
        with suppress(InputError):  # if it can align none of the turns, it drafts unadapted too
            old = old.adapt(rest)
        before, after = (own.evaluate(Corpus(Path(corpus.path), tuple(held))) for own in (old, new))
    return tuple(own.metrics.get("letter_error_rate", own.error_rate) for own in (before, after))
