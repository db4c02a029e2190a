"""How a job reads and pronounces text: as its model does, or by `lexicon=`, `orthography=` and `language=`."""

import logging
from dataclasses import replace
from pathlib import Path

from ssa import events
from ssa.acoustic.model import Model
from ssa.api.keys import given
from ssa.api.results import Result
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.reports.tables import Table
from ssa.settings.commands import CorpusCommand
from ssa.storage.files import digest
from ssa.text.languages import UNDETERMINED
from ssa.text.lexicon.for_training import (
    fitted_to,
    is_english,
    lacks_most_words,
    lexicon_from,
    read_orthography,
    with_orthography,
)
from ssa.text.lexicon.guessing import WAYS
from ssa.text.lexicon.pronunciations import GARBAGE, MADE_UP, Lexicon, read_lexicon
from ssa.text.orthography.alphabet import Alphabet

_TRANSCRIPTS, _LETTERS = 50, 2000  # from which the language is judged; of each
log = logging.getLogger(__name__)


def _check_text(model: Model, corpus: Corpus) -> None:
    if not model.is_ready:
        return
    texts = [utterance.text[:_LETTERS] for utterance in corpus.utterances if utterance.text]
    if model.lexicon.is_foreign(model.lexicon.tokenize(" ".join(texts[:: 1 + len(texts) // _TRANSCRIPTS]))):
        cure = "Give its language, as in language=cs; or language=en if it is English after all."
        events.caution(str(corpus.path), f"the text does not look like English, which the model expects. {cure}")


def _in_language(model: Model, language: str | None, corpus: Corpus) -> Model:
    """A ready model's words are of no use in another language, but its phones are. Other models keep their words."""
    if not language:
        _check_text(model, corpus)
        return model
    if model.is_ready and not model.lexicon.is_of(language):
        log.info("The words of language=%s are pronounced with the nearest English phones.", language)
        return model.in_language(language)
    if model.orthography.pronounced_by == "dictionary" and not model.lexicon.is_of(language):
        raise InputError(f"The model is one of language={model.lexicon.language}, not {language}. Leave the key out.")
    return model.replace(lexicon=replace(model.lexicon, language=language))


def _texts(corpus: Corpus) -> list[str]:
    return [utterance.text for utterance in corpus.utterances if utterance.text]


def _may_be_stray(corpus: Corpus) -> bool:
    """Was the corpus's lexicon found above its folder, where it may belong to something else?"""
    root = corpus.path if corpus.path.is_dir() else corpus.path.parent
    return corpus.lexicon is not None and not corpus.lexicon.absolute().is_relative_to(root.absolute())


def training_lexicon(settings: CorpusCommand, corpus: Corpus) -> Lexicon:
    """With the orthography of the corpus's transcripts."""
    texts, table = _texts(corpus), given(settings.orthography) or settings.orthography
    if lexicon := given(settings.lexicon):
        own = table and read_orthography(table, language=lexicon.language, encoding=settings.encoding)
        return fitted_to(with_orthography(lexicon, own) if own else lexicon, texts)
    name = settings.lexicon or corpus.lexicon
    lexicon = fitted_to(lexicon_from(name, table, settings.language, settings.encoding), texts)
    if not settings.lexicon and lexicon.source == "file" and _may_be_stray(corpus) and lacks_most_words(lexicon, texts):
        if is_english(texts):  # whose other words can be guessed well
            events.caution(
                str(name), "it lacks most of the transcripts' words. If it is not theirs, give lexicon=espeak."
            )
        else:
            log.info(
                "%s lacks most of the transcripts' words, and is passed over. Give it as lexicon= to use it.", name
            )
            lexicon = fitted_to(lexicon_from(None, table, settings.language, settings.encoding), texts)
    way = lexicon.orthography.pronounced_by
    if lexicon.source == "file":
        log.info("Pronunciations are from %s.", name)
    elif way == "espeak":
        log.info("Pronunciations are eSpeak NG's for language=%s.", lexicon.language)
    else:
        log.info("Words are pronounced by %s.", WAYS.get(way, way))
    return lexicon


def add_alphabet(result: Result, lexicon: Lexicon, corpus: Corpus) -> None:
    if not (alphabet := Alphabet.of(_texts(corpus), lexicon.tokenize)).letters:
        return
    result.notes += [*str(alphabet).split("\n"), "To change that, edit alphabet.csv and give it as orthography=."]
    (first, *header), rows = alphabet.table()
    result.files["alphabet.csv"] = Table("", [f"\ufeff{first}", *header], rows).write_csv  # Excel needs the mark


def _with_orthography(model: Model, settings: CorpusCommand) -> Model:
    """With rules of its own, a language needs only the phones of a ready model, and none of its words."""
    language = settings.language or (UNDETERMINED if model.is_ready else model.lexicon.language)
    table = given(settings.orthography) or str(settings.orthography)
    orthography = read_orthography(table, language=language, encoding=settings.encoding)
    if model.orthography.is_of_format_2:
        raise InputError(
            "The model is from before orthography=, and reads text in its own way. Train it again with it."
        )
    if model.is_ready and orthography.pronounced_by != "espeak":
        model = model.in_language(language)
    return model.replace(lexicon=with_orthography(model.lexicon, orthography))


def with_words(model: Model, settings: CorpusCommand, corpus: Corpus) -> Model:
    """`lexicon=` overrides the model's pronunciations; a corpus's own lexicon only adds to those of another lexicon."""
    model = _with_orthography(model, settings) if settings.orthography else model
    model = _in_language(model, settings.language, corpus)
    lexicon = fitted_to(model.lexicon, _texts(corpus)) if model.lexicon.borrowed else model.lexicon
    beside = None if lexicon.source != "file" and _may_be_stray(corpus) else corpus.lexicon
    if settings.lexicon in MADE_UP:
        if (settings.lexicon == "graphemes") != (lexicon.source == "graphemes"):
            raise InputError(
                f"lexicon={settings.lexicon} does not give this model's phones. Leave it out, or train with it."
            )
    elif path := settings.lexicon or beside:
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
