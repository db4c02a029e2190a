"""Choosing sentences from text, for a speaker or a training set."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path

import numpy as np

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles
from ssa.corpus.utterances import Seconds, Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.search.spoken_words import reference_tokens
from ssa.selection.pool import Budget
from ssa.selection.probing import count_units, probe_of, spell_texts
from ssa.selection.selector import Selector, Sentence
from ssa.settings.search import SearchSettings
from ssa.settings.selection import SelectionSettings
from ssa.text.reading import read_lines

_BREATH = 0.6  # seconds around each sentence, however short
LARGEST_POOL, LONGEST_SENTENCE = 5_000_000, 2000  # lines; characters


def read_pool(path: Path, encoding: str | None = None) -> list[str]:
    """A sentence a line."""
    texts: list[str] = []
    for number, line in read_lines(path, encoding):
        if len(line) > LONGEST_SENTENCE:
            events.set_aside(
                f"{path}, line {number}", f"it has over {LONGEST_SENTENCE} characters. Write a sentence a line."
            )
        elif len(texts) == LARGEST_POOL:
            raise InputError(f"{path} has more than {LARGEST_POOL:,} sentences. Take a sample of them.")
        else:
            texts.append(line)
    if not texts:
        raise InputError(f"{path} holds no sentences. Write one on each line.")
    return texts


class Script:
    """A `selector` of sentences to read, of which no two sound the same."""

    def __init__(
        self,
        model: Model,
        pool: Sequence[str],
        pace: Seconds,
        settings: SelectionSettings,
        *,
        ladder: bool = False,
        seed: int = 0,
    ) -> None:
        """`pace` is the length of a phone."""
        if isinstance(pool, str | Path):
            raise InputError(f"The pool is given as {pool!r}. Give a list of sentences.")
        self._model, spelled = model, spell_texts(model, pool)
        for text in (text for text, phones in zip(pool, spelled) if not phones):
            reason = "this sentence of the pool cannot be pronounced. Spell it out, or add its words to the lexicon."
            events.set_aside(text[:80], reason)
        seconds = _BREATH + pace * np.array([len(phones) for phones in spelled], float)
        self.selector = Selector(model, pool, spelled, seconds, settings, ladder=ladder, seed=seed)
        self._firsts = {phones: place for place, phones in reversed(list(enumerate(spelled)))}
        self.selector.close(np.setdiff1d(np.arange(len(pool)), list(self._firsts.values())))

    def exclude(self, texts: Sequence[str]) -> list[bool]:
        """Never choose what sounds like these. Returns which of them the pool has."""
        places = [self._firsts.get(phones) for phones in spell_texts(self._model, texts)]
        self.selector.close([place for place in places if place is not None])
        return [place is not None for place in places]


def select(
    model: Model,
    speech: Speech,
    pool: Sequence[str],
    settings: SelectionSettings | None = None,
    *,
    profiles: Profiles | None = None,
    trained_on: Sequence[Utterance] | None = None,
    search: SearchSettings | None = None,
    seed: int = 0,
    cache: Path | str | None = None,
) -> list[Sentence]:
    """The sentences of `pool` that are most worth recording next. None repeats another, or anything recorded.

    Args:
        speech: Transcribed recordings, on which the model's errors are found.
        profiles: To find the errors that remain after adaptation.
        trained_on: To select for a training set: what the model was trained on, or nothing if that is not at hand.
    """
    settings = settings or SelectionSettings()
    recorded = [*speech.utterances, *(trained_on or ())]
    said = reference_tokens(recorded, model.lexicon, "phone")
    probe = probe_of(model, speech)
    recognized = Recognizer(model, "phones", search, cache=cache).decode(probe, profiles, two_pass=False)
    spoken = max(probe.seconds - _BREATH * len(probe.utterances), probe.seconds / 2)
    pace = spoken / sum(len(said[utterance.id]) for utterance in probe.utterances)
    script = Script(model, pool, pace, settings, ladder=trained_on is not None, seed=seed)
    in_pool = script.exclude([utterance.text or "" for utterance in recorded])
    earlier = trained_on if trained_on is not None else list(compress(recorded, in_pool))
    return script.selector.next(
        lambda units: count_units(units, said, recognized, probe.utterances, earlier), Budget.of(settings)
    )
