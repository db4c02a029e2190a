"""A whole project on a transcribed corpus: choose, transcribe, train and test, round after round."""

import random
from dataclasses import replace
from typing import Any

from ssa.acoustic.model import Model
from ssa.api import comparisons, corpora, models
from ssa.api.job import Job
from ssa.api.pronunciations import training_lexicon
from ssa.api.selection.candidates import Candidates, chosen_by_sound
from ssa.api.selection.drafting import Drafter
from ssa.api.selection.outlook import forecast
from ssa.api.selection.simulations.person import add_work, letters_in, letters_typed, typed
from ssa.corpus.corrections.entries import Correction
from ssa.corpus.utterances import Corpus, sharing_audio
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.reports.stretches import as_correction
from ssa.reports.tables import Table
from ssa.selection.phrases import Phrase, costs_of
from ssa.selection.sound_units import LONGEST_PIECE
from ssa.selection.transcript import Corrections
from ssa.settings.adaptation import SupervisionSettings
from ssa.settings.commands import Select
from ssa.supervision import Output
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import divided
from ssa.training.trainer import train

_COLUMNS = {
    "seconds": "seconds heard",
    "letters_typed": "letters typed",
    "letter_error_rate": "letter error %",
    "word_error_rate": "word error %",
    "forecast": "forecast",
    "forecast_low": "from",
    "forecast_high": "to",
}


def _start_and_pool(job: Job[Select], corpus: Corpus) -> tuple[Corpus, Corpus]:
    settings = job.settings
    if settings.trained_on:
        start = corpora.other_corpus(job, settings.trained_on, training=True).utterances
    else:
        has_none = not settings.initial_share and settings.encoder
        count = 0 if has_none else max(1, round(settings.initial_share * len(corpus.utterances)))
        start = tuple(random.Random(settings.seed).sample(corpus.utterances, count))
    known = {(u.audio, u.start) for u in start} | {u.id for u in start}
    if not (pool := corpus.only(u for u in corpus.utterances if not {(u.audio, u.start), u.id} & known)).utterances:
        raise InputError(f"Nothing of {corpus.path} is left beside the speech to start from. Give other data=.")
    return corpus.only(start), pool


class _Project:
    """The pool's transcripts are read only once a stretch is chosen."""

    def __init__(self, job: Job[Select], corpus: Corpus, start: Corpus, rest: Corpus, test: Corpus) -> None:
        self._job, self._corpus, self._test, settings = job, corpus, test, job.settings
        speech = corpora.training_speech(job, corpus.only([*start.utterances, *rest.utterances]))
        self._start, self._pool = speech.only(start.utterances), speech.only(rest.utterances)
        self._lexicon, self._partners = training_lexicon(settings, corpus), list[Output]()
        size, seconds = settings.size, settings.seconds
        self._of_round = replace(
            settings, size=size and -(-size // settings.rounds), seconds=seconds and seconds / settings.rounds
        )
        self.chosen, self.done = list[Phrase](), dict[str, list[Correction]]()
        self.model = self._trained(self._start) if start.utterances else None
        self.history = [self._figures(self.model)] if self.model else []

    def _trained(self, speech: Speech) -> Model:
        return models.trained(self._job, speech, self._lexicon, self._job.settings.recipe)

    def _so_far(self) -> Speech:
        return self._start.joined(with_corrections(self._pool.without_text(), self.done))

    def _figures(self, model: Model) -> dict[str, Any]:
        rates = comparisons.error_rates(self._job, model, self._test, self._job.settings.lm)
        work = {"seconds": sum(p.end - p.start for p in self.chosen), "letters_typed": letters_typed(self.done)}
        work["letters_in_all"] = work["letters_typed"] + sum(letters_in(u.text or "") for u in self._start.utterances)
        return work | {f"{unit}_error_rate": rates[unit] for unit in ("letter", "word")}

    def _typed_without_model(self, chosen: list[Phrase]) -> Corrections:
        """A short utterance is one stretch. For the times of a long one's words, a model is trained on all of them."""
        if all(self._pool.duration(phrase.utterance) <= LONGEST_PIECE for phrase in chosen):
            texts = {utterance.id: utterance.text or "" for utterance in self._pool.utterances}
            return {p.utterance.id: [as_correction(p, set(), texts[p.utterance.id])] for p in chosen}
        ids = {phrase.utterance.id for phrase in chosen}
        return typed(
            self._trained(self._pool.only(u for u in self._pool.utterances if u.id in ids)), self._pool, chosen
        )

    def _next_stretches(self, seed: int) -> tuple[list[Phrase], Corrections, dict[str, Any]]:
        """What is chosen, what is typed for it, and what was foretold of the next model."""
        if self.model is None:
            chosen = chosen_by_sound(self._so_far(), self._of_round, seed)
            return chosen, self._typed_without_model(chosen), {}
        drafter = Drafter(self._job, self._corpus, self.model, self._pool)
        entries = [entry for own in self.done.values() for entry in own]
        candidates, self._partners = Candidates(self._so_far(), drafter, drafter.unadapted, entries), drafter.partners
        chosen, foretold = [candidates.phrases[place] for place in candidates.choose(self._of_round, seed)], {}
        if self._of_round.purpose == "model" and chosen:
            self.history[-1]["doubtful_share"] = candidates.readings.doubtful_share
            later = forecast(candidates, self.history[-1]["letter_error_rate"], float(costs_of(chosen).sum()))
            foretold = dict(zip(("forecast", "forecast_low", "forecast_high"), later))
        return chosen, typed(self.model, self._pool, chosen), foretold

    def one_round(self, seed: int) -> Model:
        chosen, new, foretold = self._next_stretches(seed)
        self.chosen += chosen
        for phrase in (phrase for phrase in chosen if phrase.utterance.id not in new):  # which nobody can make out
            self.done.setdefault(phrase.utterance.id, []).append(as_correction(phrase, set()))
        for name, entries in new.items():
            self.done.setdefault(name, []).extend(entries)
        if (settings := self._job.settings).supervision == "transcripts":
            self.model = self._trained(divided(self._so_far())[0])
        else:
            how: dict[str, Any] = {"supervision": SupervisionSettings(supervision="auto"), "partners": self._partners}
            self.model = train(self._so_far(), self._lexicon, settings.recipe, device=self._job.device, **how)
        self.history.append(self._figures(self.model) | foretold)
        return self.model


def simulate(job: Job[Select], corpus: Corpus) -> None:
    settings = job.settings
    if settings.model:
        raise InputError(f"With test={settings.test}, a simulation trains its own models. Leave out model=.")
    (start, rest), test = _start_and_pool(job, corpus), corpora.other_corpus(job, settings.test)
    if sharing_audio(test.utterances, (*start.utterances, *rest.utterances)):
        raise InputError(f"test={settings.test} shares recordings with the training speech. Give other speech.")
    first = (project := _Project(job, corpus, start, rest, test)).model
    for number in range(settings.rounds):
        last = project.one_round(settings.seed + (number << 32))
    rows = [list(map(figures.get, _COLUMNS)) for figures in project.history]
    job.result.metrics["rounds"] = project.history
    job.result.tables.append(table := Table("Round by round", list(_COLUMNS.values()), rows))
    job.result.page.table(table)
    add_work(job, corpus, project.chosen, project.done)
    comparisons.of_models(job, first, last, test, settings.lm)
