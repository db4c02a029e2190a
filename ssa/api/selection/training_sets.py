"""`target=training` with recordings as the pool."""

from collections.abc import Sequence

from ssa.acoustic.model import Model
from ssa.api import cached_labels, corpora, models
from ssa.api.job import Job
from ssa.api.selection import scripts
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.selection.pool import Budget
from ssa.selection.probing import probe_of
from ssa.selection.selector import Selector, Sentence
from ssa.selection.training_set import next_block, recording_selector
from ssa.settings.commands import Command, Select
from ssa.settings.search import SearchSettings


def trained_on(job: Job[Select]) -> list[Utterance]:
    return (
        list(corpora.other_corpus(job, job.settings.trained_on, training=True).utterances)
        if job.settings.trained_on
        else []
    )


def selector_for(job: Job[Select], model: Model, corpus: Corpus, pool: Speech) -> Selector:
    settings = job.settings
    written = all(utterance.text for utterance in pool.utterances)
    if settings.pool_text == "transcripts" and not written:
        raise InputError(f"Some recordings of {corpus.path} have no transcript. Use pool_text=recognized.")
    recognising = settings.pool_text == "recognized" or not written
    if settings.uncertain < 1 and not recognising:
        raise InputError("uncertain= needs the confidence of recognised text. Add pool_text=recognized.")
    lm = None if settings.lm in ("phones", "syllables") else settings.lm
    recognized = (
        cached_labels.decoded(
            job.cache, models.recognizer(job, model, lm, corpus, SearchSettings()).decoder, pool
        ).hypotheses
        if recognising
        else None
    )
    return recording_selector(model, pool, settings, settings.seed, recognized, settings.uncertain)


def add_chosen(job: Job[Select], pool: Sequence[Utterance], chosen: list[Sentence]) -> None:
    rows = [scripts.Row(None, pool[sentence.place], sentence) for sentence in chosen]
    scripts.add_script(job, rows)
    add_recordings(job, [pool[sentence.place] for sentence in chosen])


def add_recordings(job: Job[Command], chosen: Sequence[Utterance]) -> None:
    job.result.chosen = list(chosen)
    job.result.add_lines("recordings.txt", (f"{utterance.id} {utterance.audio}" for utterance in chosen))


def candidates(job: Job[Select], data: str, *taken: Corpus | None) -> Corpus:
    """The recordings of the pool that are in none of these, nor in `trained_on=`."""
    known = [*trained_on(job), *(u for corpus in taken if corpus for u in corpus.utterances)]
    pool, done = corpora.other_corpus(job, data), {(u.id, u.speaker) for u in known}
    if not (left := pool.only(u for u in pool.utterances if (u.id, u.speaker) not in done)).utterances:
        raise InputError(f"All of pool={data} is in data= or trained_on= already. Give new recordings as the pool.")
    return left


def from_recordings(job: Job[Select], corpus: Corpus, data: str) -> None:
    offered, model = candidates(job, data, corpus), models.model(job, corpus)
    pool = corpora.speech(job, offered, model)
    phones = models.recognizer(job, model, "phones", corpus)
    selector = selector_for(job, model, offered, pool)
    probe = probe_of(model, corpora.speech(job, corpus, model))
    chosen = next_block(selector, phones, probe, trained_on(job), Budget.of(job.settings))
    add_chosen(job, pool.utterances, chosen)
