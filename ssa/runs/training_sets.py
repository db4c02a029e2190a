"""`ssa select target=training` with recordings as the pool."""

from collections.abc import Sequence

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.files import write_lines
from ssa.reports.page import Page
from ssa.runs import caches, inputs, scripts
from ssa.runs.run import Run
from ssa.selection.pool import Budget
from ssa.selection.probing import probe_of
from ssa.selection.selector import Selector, Sentence
from ssa.selection.training_set import next_block, recording_selector
from ssa.settings.commands import Select
from ssa.settings.search import SearchSettings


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
    write_lines(run.out / "recordings.txt", (f"{pool[s.place].id} {pool[s.place].audio}" for s in chosen))


def from_recordings(settings: Select, run: Run, data: str, page: Page) -> None:
    corpus = inputs.corpus(run, settings)
    candidates = inputs.other_corpus(run, data)
    known = trained_on(settings, run)
    model = inputs.model(run, settings, corpus)
    done = {(u.id, u.speaker) for u in (*known, *corpus.utterances)}
    candidates = candidates.only(u for u in candidates.utterances if (u.id, u.speaker) not in done)
    if not candidates.utterances:
        raise InputError(f"All of pool={data} is in data= or trained_on= already. Give new recordings as the pool.")
    pool = inputs.speech(run, candidates, model)
    phones = inputs.recognizer(run, model, "phones", corpus, settings.search)
    selector = selector_for(settings, run, model, candidates, pool)
    probe = probe_of(model, inputs.speech(run, corpus, model))
    write_chosen(settings, run, pool.utterances, next_block(selector, phones, probe, known, Budget.of(settings)), page)
