"""The power laws that give a model on cepstra its numbers of tied states and of Gaussians."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

import ssa
from benchmarks.bench import Bench
from benchmarks.calibration.development import (
    BOOKS,
    compared,
    first_utterances,
    quality_table,
    training_lexicon,
    training_speech,
    values_table,
)
from ssa.reports.tables import Table
from ssa.scoring.counts import Score
from ssa.search.spoken_words import read_transcripts, reference_tokens
from ssa.storage.files import default_cache
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.training.data import TrainingData
from ssa.training.recipes import read_recipe
from ssa.training.steps.sizes import gaussian_count, state_count

MINUTES = 8, 25, 75
TIMES = 1 / 3, 1.0, 3.0  # the shipped size
Sizes = tuple[float, float]  # tied states and Gaussians


def best_size(sizes: Sequence[float], errors: Sequence[float]) -> float:
    """The lowest point of a parabola in the size's logarithm, within the sizes that were tried."""
    between = np.linspace(np.log(min(sizes)), np.log(max(sizes)), 201)
    return float(np.exp(between[np.polyval(np.polyfit(np.log(sizes), errors, 2), between).argmin()]))


def power_law(phones: Sequence[int], sizes: Sequence[float]) -> tuple[float, float]:
    """The factor and the exponent of size = factor * phones ** exponent."""
    exponent, log_factor = np.polyfit(np.log(phones), np.log(sizes), 1)
    return float(np.exp(log_factor)), float(exponent)


@dataclass
class Amount:
    """Some training speech, from which models of any size are made."""

    data: TrainingData
    lexicon: Lexicon

    @classmethod
    def of(cls, speech: ssa.Speech, lexicon: Lexicon) -> "Amount":
        words, lexicon = read_transcripts(speech.utterances, lexicon)
        phones = sum(len(lexicon.phones_of(said)) for said in words.values())
        return cls(TrainingData(speech, words, phones, replace(read_recipe("tri"), priors=False), 0), lexicon)

    @property
    def shipped(self) -> Sizes:
        last = self.data.recipe.stages[-1]
        return state_count(self.data, last), gaussian_count(self.data, last)

    def model(self, sizes: Sizes) -> ssa.Model:
        recipe = replace(self.data.recipe, states=round(sizes[0]), gaussians=round(sizes[1]))
        return ssa.train(self.data.speech, self.lexicon, recipe)


def _phone_score(model: ssa.Model, speech: ssa.Speech) -> Score:
    found = {name: own.words for name, own in ssa.Recognizer(model, "phones").decode(speech).items()}
    said = reference_tokens(speech.utterances, model.lexicon, "phone")
    return ssa.score(said, found, {utterance.id: utterance.speaker for utterance in speech.utterances})


def _best_sizes(amount: Amount, shipped: ssa.Model, speech: ssa.Speech) -> Sizes:
    """Each size is varied while the other stays as shipped."""
    (states, gaussians), usual = amount.shipped, _phone_score(shipped, speech).total.error_rate

    def best(tried: Sequence[Sizes], which: int) -> float:
        errors = [
            usual if sizes == amount.shipped else _phone_score(amount.model(sizes), speech).total.error_rate
            for sizes in tried
        ]
        return best_size([sizes[which] for sizes in tried], errors)

    return best([(states * t, gaussians) for t in TIMES], 0), best([(states, gaussians * t) for t in TIMES], 1)


def _halves(bench: Bench) -> list[ssa.Speech]:
    """The speakers to fit on, and those to judge on."""
    speech = ssa.Speech.load(first_utterances(bench, BOOKS), cache=default_cache())
    speakers = sorted(speech.speakers)
    return [speech.part([u for u in speech.utterances if u.speaker in speakers[first::2]]) for first in (0, 1)]


def measure(bench: Bench) -> Iterator[Table]:
    fitting, judging = _halves(bench)
    amounts = [Amount.of(training_speech(bench, minutes), training_lexicon(bench)) for minutes in MINUTES]
    phones, models = [amount.data.phones for amount in amounts], [amount.model(amount.shipped) for amount in amounts]
    best = [_best_sizes(amount, model, fitting) for amount, model in zip(amounts, models)]
    shipped, fitted = ([power_law(phones, own) for own in zip(*s)] for s in ([a.shipped for a in amounts], best))
    names = [f"{size}: {part}" for size in ("states", "Gaussians") for part in ("factor", "exponent")]
    yield values_table("Model sizes", dict(zip(names, np.ravel(shipped))), np.ravel(fitted))
    sizes = [[m, a.data.phones, *a.shipped, *map(round, own)] for m, a, own in zip(MINUTES, amounts, best)]
    yield Table("The best sizes", ["minutes", "phones", "states", "Gaussians", "best states", "best Gaussians"], sizes)
    rows = []
    for minutes, amount, model in zip(MINUTES, amounts, models):
        refitted = amount.model(tuple(factor * amount.data.phones**exponent for factor, exponent in fitted))
        before, after = (_phone_score(own, judging).by_speaker for own in (model, refitted))
        counts = [(name, before[name].errors, after[name].errors, before[name].tokens) for name in before]
        rows.append(compared(f"{minutes} minutes: phone error, %", *map(np.array, zip(*counts))))
    yield quality_table("Model sizes", rows)
