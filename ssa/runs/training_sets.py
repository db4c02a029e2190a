"""`ssa select target=training` with recordings as the pool."""

from collections.abc import Sequence

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.reports.page import Page
from ssa.runs import caches, inputs, scripts
from ssa.runs.run import Run
from ssa.selection.pool import Budget
from ssa.selection.probing import probe_of
from ssa.selection.selector import Selector, Sentence
from ssa.selection.training_set import next_block, recording_selector
from ssa.settings.commands import Select
from ssa.settings.search import SearchSettings
from ssa.storage.files import write_lines


def trained_on(settings: Select, run: Run) -> list[Utterance]:
    return list(inputs.other_corpus(run, settings.trained_on, training=True).utterances) if settings.trained_on else []


def selector_for(settings: Select, run: Run, model: Model, corpus: Corpus, pool: Speech) -> Selector:
    written = all(utterance.text for utterance in pool.utterances)
    if settings.pool_text == "transcripts" and not written:
        raise InputError(f"Some recordings of {corpus.path} have no transcript. Use pool_text=recognized.")
    recognising = settings.pool_text == "recognized" or not written
    if settings.uncertain < 1 and not recognising:
        raise InputError("uncertain= needs the confidence of recognised text. Add pool_text=recognized.")
    lm = None if settings.lm in ("phones", "syllables") else settings.lm
    recognized = (
        caches.decoded(run, inputs.recognizer(run, model, lm, corpus, SearchSettings()).decoder, pool).hypotheses
        if recognising
        else None
    )
    return recording_selector(model, pool, settings, settings.seed, recognized, settings.uncertain)


def write_chosen(settings: Select, run: Run, pool: Sequence[Utterance], chosen: list[Sentence], page: Page) -> None:
    rows = [scripts.Row(None, pool[sentence.place], sentence) for sentence in chosen]
    scripts.write(run, settings, rows, page)
    write_recordings(run, [pool[sentence.place] for sentence in chosen])


def write_recordings(run: Run, chosen: Sequence[Utterance]) -> None:
    write_lines(run.out / "recordings.txt", (f"{utterance.id} {utterance.audio}" for utterance in chosen))


def candidates(settings: Select, run: Run, data: str, *taken: Corpus | None) -> Corpus:
    """The recordings of the pool that are in none of these, nor in `trained_on=`."""
    known = [*trained_on(settings, run), *(u for corpus in taken if corpus for u in corpus.utterances)]
    pool, done = inputs.other_corpus(run, data), {(u.id, u.speaker) for u in known}
    if not (left := pool.only(u for u in pool.utterances if (u.id, u.speaker) not in done)).utterances:
        raise InputError(f"All of pool={data} is in data= or trained_on= already. Give new recordings as the pool.")
    return left


def from_recordings(settings: Select, run: Run, data: str, page: Page) -> None:
    corpus = inputs.corpus(run, settings)
    offered, model = candidates(settings, run, data, corpus), inputs.model(run, settings, corpus)
    pool = inputs.speech(run, offered, model)
    phones = inputs.recognizer(run, model, "phones", corpus, settings.search)
    selector = selector_for(settings, run, model, offered, pool)
    probe = probe_of(model, inputs.speech(run, corpus, model))
    chosen = next_block(selector, phones, probe, trained_on(settings, run), Budget.of(settings))
    write_chosen(settings, run, pool.utterances, chosen, page)
