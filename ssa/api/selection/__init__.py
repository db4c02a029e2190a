"""`System.select`"""

import logging
from pathlib import Path
from typing import Any

from ssa.adaptation.chains import named_chain, needs_references
from ssa.adaptation.context import Context
from ssa.adaptation.supervised import supervised
from ssa.api import cached_labels as cached_labels
from ssa.api import corpora, models
from ssa.api import hypotheses as hypotheses
from ssa.api import partners as partners
from ssa.api.job import Job
from ssa.api.keys import given
from ssa.api.pronunciations import training_lexicon as training_lexicon
from ssa.api.pronunciations import with_words as with_words
from ssa.api.selection import corrections, matching, scripts, training_sets
from ssa.api.selection.simulations import corrections as simulated_corrections
from ssa.api.selection.simulations import rounds, speakers, training_set
from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.corpus.layouts import json_lines, table
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.reports.page import Page as Page
from ssa.selection import script
from ssa.selection.criteria import criterion_of
from ssa.selection.script import read_pool
from ssa.settings.commands import Command as Command
from ssa.settings.commands import Select

log = logging.getLogger(__name__)


def _is_corpus(pool: str) -> bool:
    if (value := given(pool)) is not None:
        return isinstance(value, Corpus)
    return Path(pool).is_dir() or pool.lower().endswith((*table.SUFFIXES, *json_lines.SUFFIXES, *AUDIO_SUFFIXES))


def _from_text(job: Job[Select], corpus: Corpus, pool: str) -> None:
    settings = job.settings
    texts = read_pool(Path(pool), settings.encoding) if given(pool) is None else list(given(pool))
    model = models.model(job, corpus)
    speech, chosen = corpora.speech(job, corpus, model), list[scripts.Row]()
    options: dict[str, Any] = {"search": settings.search, "seed": settings.seed, "cache": job.cache}
    if settings.target == "training":
        sentences = script.select(model, speech, texts, settings, trained_on=training_sets.trained_on(job), **options)
        chosen += [scripts.Row(None, None, sentence) for sentence in sentences]
    else:
        profiles = supervised(Context(model, settings), speech) if settings.mode == "sequential" else {}
        for name, speaker_speech in speech.speakers.items():
            sentences = script.select(model, speaker_speech, texts, settings, profiles=profiles, **options)
            chosen += [scripts.Row(name, None, sentence) for sentence in sentences]
    scripts.add_script(job, chosen, show=True)


def _corrections(job: Job[Select]) -> None:
    settings, test = job.settings, job.settings.test
    has_test_corpus = isinstance(test, str) and test != "same"
    asks_to_simulate = bool(test) and not (has_test_corpus and settings.model and settings.purpose == "model")
    corpus = corpora.corpus(job, training=isinstance(test, str), untranscribed=not asks_to_simulate)
    if not settings.corrections and all(utterance.has_text for utterance in corpus.utterances):
        log.info("Every recording has a transcript, so this is a simulation, in which those stand in for the person.")
        (rounds if has_test_corpus else simulated_corrections).simulate(job, corpus)
    elif asks_to_simulate:
        raise InputError("test= asks for a simulation, which needs all transcripts and no corrections=. Leave it out.")
    else:
        corrections.select_stretches(job, corpus)


def _from_pool(job: Job[Select], pool: str) -> None:
    corpus, reads = corpora.corpus(job), criterion_of(job.settings).reads
    shows_errors = any(utterance.has_text for utterance in corpus.utterances)
    if not _is_corpus(pool):
        _from_text(job, corpus, pool)
    elif job.settings.target != "training":
        raise InputError(f"pool={pool} is a corpus. Give a text file with a sentence a line, or add target=training.")
    elif reads == "sound" or (reads == "nothing" and (job.settings.test or not shows_errors)):
        matching.select_by_sound(job, corpus, pool)
    else:
        training_sets.from_recordings(job, corpus, pool)


def select(job: Job[Select]) -> None:
    settings = job.settings
    if needs_references(named_chain(settings)):
        raise InputError(f"method={settings.method} needs references, which only `ssa adapt` takes. Choose another.")
    job.result.page.title = f"Selection by {settings.criterion}"
    if settings.target == "corrections":
        _corrections(job)
    elif settings.pool is None:
        (speakers if settings.target == "speaker" else training_set).simulate(job)
    else:
        _from_pool(job, settings.pool)
