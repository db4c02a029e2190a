"""Simulating selection for each speaker of a recorded corpus, as the papers do."""

import random
from functools import partial
from typing import NamedTuple

import numpy as np

from ssa import events
from ssa.adaptation.context import Context
from ssa.adaptation.fitting import fit
from ssa.adaptation.profiles import Profile
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.search.results import Hypothesis
from ssa.selection.pool import Budget
from ssa.selection.probing import Phones, count_units
from ssa.selection.selector import Selector, Sentence
from ssa.selection.units import Units
from ssa.settings.selection import SelectionSettings
from ssa.supervision.labelling.labels import Labels

_USUAL_TEST = 20


class Split(NamedTuple):
    probe: list[Utterance]
    pool: list[Utterance]
    test: list[Utterance]


def split_speakers(corpus: Corpus, probe: int, test: int | None, seed: int) -> dict[str, Split]:
    """At random, by the seed and the speaker alone. By default 20 utterances are for testing, or at most half."""
    splits = {}
    for name, utterances in corpus.speakers.items():
        transcribed = [utterance for utterance in utterances if utterance.text]
        for utterance in (utterance for utterance in utterances if not utterance.text):
            events.set_aside(utterance.id, f"{utterance.audio} has no transcript, which a simulation needs. Write one.")
        random.Random(f"{seed} {name}").shuffle(transcribed)
        tests = min(_USUAL_TEST, len(transcribed) // 2) if test is None else test
        if len(transcribed) > tests + probe and tests:
            splits[name] = Split(transcribed[tests : tests + probe], transcribed[tests + probe :], transcribed[:tests])
        else:
            events.set_aside(name, f"{len(transcribed)} utterances leave none for a pool. Lower probe= or test=.")
    if not splits:
        raise InputError(
            f"No speaker of {corpus.path} has enough utterances for a simulation. Lower probe= or test=, or give pool=."
        )
    return splits


class Simulation(NamedTuple):
    """What does not depend on the criterion or the budget."""

    context: Context
    recognizer: Recognizer  # of phones
    speech: Speech
    said: Phones
    recognized: dict[str, Hypothesis]  # the probes, unadapted
    labels: Labels  # the probes and pools, aligned

    def adapt(self, utterances: list[Utterance]) -> dict[str, Profile]:
        return fit(self.context, self.speech.only(utterances), self.labels)

    def select(
        self, split: Split, settings: SelectionSettings, seed: int, *, sequential: bool
    ) -> list[tuple[Utterance, Sentence]]:
        """In one batch; or one at a time, each after adapting on all so far and recognising it again (Shinoda 2.5)."""
        pool = [utterance for utterance in split.pool if utterance.id in self.labels]
        model = self.context.model
        texts = [utterance.text or "" for utterance in pool]
        spell = Units(model.tying).spell
        seconds = np.array([self.speech.duration(utterance) for utterance in pool])
        own_seed = random.Random(f"{seed} {split.probe[0].speaker}").getrandbits(32)
        selector = Selector(model, texts, [spell(self.said[u.id]) for u in pool], seconds, settings, seed=own_seed)
        budget = Budget.of(settings)
        if not sequential:
            chosen = selector.next(lambda units: count_units(units, self.said, self.recognized, split.probe), budget)
            return [(pool[sentence.place], sentence) for sentence in chosen]
        pairs: list[tuple[Utterance, Sentence]] = []
        while budget.size:
            more = [utterance for utterance, _ in pairs]
            so_far = [*split.probe, *more]
            recognized = self.recognizer.decode(self.speech.only(so_far), self.adapt(so_far))
            if not (
                chosen := selector.next(
                    partial(count_units, said=self.said, recognized=recognized, probe=so_far, chosen=more),
                    budget._replace(size=1),
                )
            ):
                break
            pairs.append((pool[chosen[0].place], chosen[0]))
            budget = budget.after(seconds[[chosen[0].place]])
        return pairs
