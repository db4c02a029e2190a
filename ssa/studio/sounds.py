"""How well the phones of a reader are recognised."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS
from ssa.adaptation.profiles import Profiles
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.scoring.counts import score
from ssa.search.results import Hypothesis
from ssa.search.spoken_words import reference_tokens
from ssa.selection.probing import spell_texts
from ssa.selection.units import Errors, Units
from ssa.studio.takes import Accuracy
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.lm.ngram import NGram

_SAMPLE = 500  # sentences of the pool
_WEAK, _SMOOTHING, _FEWEST_ERRORS = 5, 10.0, 2  # phones to name; occurrences' worth of doubt about a rate


def phone_recognizer(model: Model, pool: Sequence[str], cache: Path | str | None) -> Recognizer:
    """A ready model knows no text in another language, so there the order of the phones is learned from the pool."""
    if model.lexicon.borrowed and "phones" not in model.language_models:
        names, sample = model.tying.phones.names, pool[:: 1 + len(pool) // _SAMPLE]
        sentences = [[names[phone] for phone in phones] for phones in spell_texts(model, sample) if phones]
        ngram = NGram.estimate([*sentences, *([name] for name in names[FILLERS:])], 2)
        model = model.replace(language_models={"phones": ngram.to_arpa()})
    return Recognizer(model, "phones", cache=cache)


def accuracy(phones: Recognizer, speech: Speech, profiles: Profiles) -> tuple[Accuracy, dict[str, Hypothesis]]:
    """Also returns what was recognised with the profiles."""
    said = reference_tokens(speech.utterances, phones.model.lexicon, "phone")
    outputs = [phones.decode(speech, own, two_pass=False) for own in ({}, profiles)]
    scores = (score(said, {name: own.words for name, own in output.items()}) for output in outputs)
    return Accuracy(*(result.total.accuracy for result in scores)), outputs[1]


def weakest(errors: Errors, units: Units, lexicon: Lexicon, texts: Iterable[str]) -> list[tuple[str, str]]:
    """Each phone with the shortest word of the texts that has it."""
    words = sorted({word for text in texts for word in lexicon.tokenize(text)}, key=lambda word: (-len(word), word))
    spell = lexicon.covering(words).phones_of
    examples = {phone: word for word in words for phone in spell([word])}
    worst = np.argsort(-errors.missed / (errors.spoken + _SMOOTHING), kind="stable")[:_WEAK].tolist()
    return [(units.name(n), examples.get(units.name(n), "")) for n in worst if errors.missed[n] >= _FEWEST_ERRORS]
