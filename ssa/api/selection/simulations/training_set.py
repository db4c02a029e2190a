"""`target=training` without a pool: split a corpus, select, train and score."""

from collections.abc import Sequence
from dataclasses import replace

from ssa.acoustic.model import Model
from ssa.api import comparisons, corpora, models
from ssa.api.job import Job
from ssa.api.pronunciations import training_lexicon
from ssa.api.selection.training_sets import add_chosen, selector_for
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.recognition.recognizer import Recognizer
from ssa.selection.criteria import criterion_of
from ssa.selection.pool import Budget
from ssa.selection.training_set import in_blocks, split_corpus
from ssa.settings.commands import Select
from ssa.training.recipes import read_recipe


def simulate(job: Job[Select]) -> None:
    """Train on Data A and Data E, and again with the selection, and score both on the test speech."""
    settings, corpus = job.settings, corpora.corpus(job, training=True)
    if settings.model or settings.test == "same":
        raise InputError(
            "A training simulation trains its own models and needs other speech to test on. Leave out model= "
            "and test=same."
        )
    if isinstance(settings.test, int):
        test = corpus.only(u for own in corpus.speakers.values() for u in own[-settings.test :])
    else:
        test = corpora.other_corpus(job, settings.test or settings.data)
    tested = {(u.audio, u.start) for u in test.utterances}
    if not (corpus := corpus.only(u for u in corpus.utterances if (u.audio, u.start) not in tested)).utterances:
        raise InputError(
            f"Nothing of {corpus.path} is left beside the test speech. Give test= another corpus, or a small number."
        )
    speech = corpora.training_speech(job, corpus)
    lexicon = training_lexicon(settings, corpus)
    words = (word for u in speech.utterances for word in lexicon.tokenize(u.text or ""))
    lexicon = lexicon.covering(words)  # one phone set for all
    parts = split_corpus(speech, settings.initial_share, settings.seed)
    monophones = replace(read_recipe("mono"), priors=False)

    def trained(utterances: Sequence[Utterance], *, final: bool = False) -> Model:
        """The seed draws only the split and the selection, so the same speech always gives the same model."""
        recipe = settings.recipe if final else monophones
        return models.trained(job, speech.only(corpus.only(utterances).utterances), lexicon, recipe)

    def phone_recognizer(utterances: list[Utterance]) -> Recognizer:
        return Recognizer(trained(utterances), "phones", cache=job.cache)

    first = trained([*parts.trained_on, *parts.probe], final=True)
    pool = speech.only(parts.pool)
    blocks = settings.blocks if criterion_of(settings).uses_errors else 1
    selector = selector_for(job, first, corpus, pool)
    chosen = list(in_blocks(selector, speech, parts, Budget.of(settings), blocks, phone_recognizer))
    model = trained([*parts.trained_on, *parts.probe, *(parts.pool[sentence.place] for sentence in chosen)], final=True)
    comparisons.of_models(job, first, model, test, settings.lm or "phones")
    add_chosen(job, parts.pool, chosen)
