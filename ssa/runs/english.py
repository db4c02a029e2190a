"""Fitting a ready English model to a corpus, which may be of another language or bring its own language model."""

import logging
from dataclasses import replace
from pathlib import Path

from ssa import events
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Corpus
from ssa.graphs.grammar import GENERAL
from ssa.text.lm import arpa
from ssa.text.reading import glimpse
from ssa.text.sphinx_english import ENGLISH

_TRANSCRIPTS, _LETTERS = 50, 2000  # from which the language is judged; of each
_TRIGRAM_SIZE = 3_800_000  # n-grams
log = logging.getLogger(__name__)


def check_text(model: Model, corpus: Corpus) -> None:
    if model.default_lm != ENGLISH:
        return
    texts = [utterance.text[:_LETTERS] for utterance in corpus.utterances if utterance.text]
    if model.lexicon.is_foreign(model.lexicon.tokenize(" ".join(texts[:: 1 + len(texts) // _TRANSCRIPTS]))):
        cure = "Give its language, as in language=cs; or language=en if it is English after all."
        events.caution(str(corpus.path), f"the text does not look like English, which the model expects. {cure}")


def in_language(model: Model, language: str | None, corpus: Corpus) -> Model:
    """A ready model's words are of no use in another language, but its phones are. Other models keep their words."""
    if not language:
        check_text(model, corpus)
        return model
    if model.default_lm == ENGLISH and not model.lexicon.is_of(language):
        log.info("The words of language=%s are pronounced with the nearest English phones.", language)
        return model.in_language(language)
    return model.replace(lexicon=replace(model.lexicon, language=language))


def language_model(model: Model, corpus: Corpus) -> Path | None:
    """The corpus's own, unless that is a general one and a ready model's is larger."""
    own = corpus.language_model
    counts = arpa.promised_counts(glimpse(own)) if own and model.default_lm == ENGLISH else []
    if counts and counts[0] > GENERAL and sum(counts) < _TRIGRAM_SIZE:
        log.info("%s is passed over for a larger general language model. Give it as lm= to use it.", own)
        return None
    return own
