"""Which pronunciations a job uses: a model's, a corpus's own, `lexicon=`, or those of another `language=`."""

import logging
from dataclasses import replace
from pathlib import Path

from ssa import events
from ssa.acoustic.model import Model
from ssa.api.keys import given
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.settings.commands import CorpusCommand
from ssa.storage.files import digest
from ssa.text.lexicon.pronunciations import GARBAGE, MADE_UP, Lexicon, read_lexicon

_TRANSCRIPTS, _LETTERS = 50, 2000  # from which the language is judged; of each
log = logging.getLogger(__name__)


def check_text(model: Model, corpus: Corpus) -> None:
    if not model.is_ready:
        return
    texts = [utterance.text[:_LETTERS] for utterance in corpus.utterances if utterance.text]
    if model.lexicon.is_foreign(model.lexicon.tokenize(" ".join(texts[:: 1 + len(texts) // _TRANSCRIPTS]))):
        cure = "Give its language, as in language=cs; or language=en if it is English after all."
        events.caution(str(corpus.path), f"the text does not look like English, which the model expects. {cure}")


def _in_language(model: Model, language: str | None, corpus: Corpus) -> Model:
    """A ready model's words are of no use in another language, but its phones are. Other models keep their words."""
    if not language:
        check_text(model, corpus)
        return model
    if model.is_ready and not model.lexicon.is_of(language):
        log.info("The words of language=%s are pronounced with the nearest English phones.", language)
        return model.in_language(language)
    return model.replace(lexicon=replace(model.lexicon, language=language))


def training_lexicon(settings: CorpusCommand, corpus: Corpus) -> Lexicon:
    if lexicon := given(settings.lexicon):
        return lexicon
    name = settings.lexicon or corpus.lexicon or "espeak"
    language = settings.language or "en-us"
    sources = {"espeak": f"eSpeak NG's for language={language}", "graphemes": "the words' letters"}
    log.info("Pronunciations are %s.", sources.get(str(name), f"from {name}"))
    return read_lexicon(name, language=language, encoding=settings.encoding)


def with_words(model: Model, settings: CorpusCommand, corpus: Corpus) -> Model:
    """`lexicon=` overrides the model's pronunciations; a corpus's own lexicon only adds to them."""
    model = _in_language(model, settings.language, corpus)
    lexicon = model.lexicon
    if settings.lexicon in MADE_UP:
        if (settings.lexicon == "graphemes") != (lexicon.source == "graphemes"):
            raise InputError(
                f"lexicon={settings.lexicon} does not give this model's phones. Leave it out, or train with it."
            )
    elif path := settings.lexicon or corpus.lexicon:
        if Path(path).is_file() and digest(Path(path).read_bytes()) == lexicon.origin:
            return model.replace(lexicon=lexicon)
        other = given(path) or read_lexicon(path, language=lexicon.language, encoding=settings.encoding)
        if foreign := sorted(set(other.phones) - {*lexicon.phones, GARBAGE}):
            cause = f"uses phones that the model lacks ({' '.join(foreign[:20])})"
            if settings.lexicon and 2 * len(foreign) > len(other.phones):
                raise InputError(f"{path} {cause}. Write it in the model's phones: {' '.join(lexicon.phones)}.")
            events.caution(str(path), f"{cause}, so the words that have them are pronounced by the model instead.")
        lexicon = lexicon.merged(other, override=bool(settings.lexicon))
    return model.replace(lexicon=lexicon)
