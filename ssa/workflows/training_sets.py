"""`ssa select target=training` with recordings as the pool, for real or as a rehearsal."""

from collections.abc import Sequence
from dataclasses import replace

from ssa.acoustic.model import Model
from ssa.adaptation.recognizer import Recognizer
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.files import write_lines
from ssa.reports.page import Page
from ssa.selection.criteria import Budget
from ssa.selection.probing import probe_of
from ssa.selection.selector import Selector, Sentence
from ssa.selection.training_set import in_blocks, next_block, recording_selector, split_corpus
from ssa.settings.commands import Select
from ssa.settings.search import SearchSettings
from ssa.training.recipes import read_recipe
from ssa.workflows import caches, inputs, outputs, scripts
from ssa.workflows.run import Run


def trained_on(settings: Select, run: Run) -> list[Utterance]:
    return list(inputs.other_corpus(run, settings.trained_on, training=True).utterances) if settings.trained_on else []


def _selector(settings: Select, run: Run, model: Model, corpus: Corpus, pool: Speech) -> Selector:
    written = all(utterance.text for utterance in pool.utterances)
    if settings.pool_text == "transcripts" and not written:
        raise InputError(f"Some recordings of {corpus.path} have no transcript. Use pool_text=recognized.")
    listens = settings.pool_text == "recognized" or not written
    if settings.uncertain < 1 and not listens:
        raise InputError("uncertain= needs the confidence of recognised text. Add pool_text=recognized.")
    lm = None if settings.lm in ("phones", "syllables") else settings.lm
    heard = (
        caches.heard(run, inputs.recognizer(run, model, lm, corpus, SearchSettings()).decoder, pool).hypotheses
        if listens
        else None
    )
    return recording_selector(model, pool, settings, settings.seed, heard, settings.uncertain)


def _write(settings: Select, run: Run, pool: Sequence[Utterance], chosen: list[Sentence], page: Page) -> None:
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
    selector = _selector(settings, run, model, candidates, pool)
    probe = probe_of(model, inputs.speech(run, corpus, model))
    _write(settings, run, pool.utterances, next_block(selector, phones, probe, known, Budget.of(settings)), page)


def rehearse(settings: Select, run: Run, page: Page) -> None:
    """Train on Data A and Data E, and again with the selection, and score both on the test speech."""
    corpus = inputs.corpus(run, settings, training=True)
    if settings.model or settings.test == "same":
        raise InputError(
            "A training rehearsal trains its own models and needs other speech to test on. Leave out model= "
            "and test=same."
        )
    if isinstance(settings.test, int):
        test = corpus.only(u for own in corpus.speakers.values() for u in own[-settings.test :])
    else:
        test = inputs.other_corpus(run, settings.test or settings.data)
    held = {(u.audio, u.start) for u in test.utterances}
    if not (corpus := corpus.only(u for u in corpus.utterances if (u.audio, u.start) not in held)).utterances:
        raise InputError(
            f"Nothing of {corpus.path} is left beside the test speech. Give test= another corpus, or a small number."
        )
    speech = Speech.load(corpus, settings.features, run.cache)
    lexicon = inputs.training_lexicon(settings, corpus)
    words = (word for u in speech.utterances for word in lexicon.tokenize(u.text or ""))
    lexicon = lexicon.covering(words)  # one phone set for all
    parts = split_corpus(speech, settings.initial_share, settings.seed)
    monophones = replace(read_recipe("mono"), priors=False)

    def trained(utterances: Sequence[Utterance], *, final: bool = False) -> Model:
        """The seed draws only the split and the selection, so the same speech always gives the same model."""
        return inputs.trained(
            run, speech.only(corpus.only(utterances).utterances), lexicon, settings.recipe if final else monophones
        )

    def phone_recognizer(utterances: list[Utterance]) -> Recognizer:
        return Recognizer(trained(utterances), "phones", cache=run.cache)

    first = trained([*parts.trained_on, *parts.probe], final=True)
    pool = speech.only(parts.pool)
    # Criteria that look at no errors need no retraining.
    blocks = 1 if settings.criterion in ("random", "longest", "balanced") else settings.blocks
    selector = _selector(settings, run, first, corpus, pool)
    chosen = list(in_blocks(selector, speech, parts, Budget.of(settings), blocks, phone_recognizer))
    model = trained([*parts.trained_on, *parts.probe, *(parts.pool[sentence.place] for sentence in chosen)], final=True)
    model.save(run.out / "model")
    old, new = (inputs.recognizer(run, own, settings.lm or "phones", test, settings.search) for own in (first, model))
    tested = inputs.speech(run, test, model)
    before = old.decode(tested) if first.first_pass else caches.heard(run, old.decoder, tested).hypotheses
    outputs.compare(run, new, test.utterances, before, new.decode(tested), page)
    _write(settings, run, parts.pool, chosen, page)
