"""What `lm=` means."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ssa.acoustic.model import Model
from ssa.errors import InputError
from ssa.graphs.grammar import Grammar
from ssa.graphs.interpolation import interpolated
from ssa.graphs.large_models import LargeModel
from ssa.storage.cache import Cached
from ssa.storage.files import file_digest
from ssa.text import sphinx_english
from ssa.text.lexicon.pronunciations import GARBAGE, Lexicon
from ssa.text.lm import arpa
from ssa.text.lm.mixture import mixed
from ssa.text.lm.ngram import NGram, as_sentences, is_word_list, running_text
from ssa.text.lm.ngram_arrays import NGramArrays
from ssa.text.lm.subwords import SPELLING_ORDER, spelled, subword_ngram, subword_spellings
from ssa.text.reading import glimpse, read_text
from ssa.text.sphinx_english import ENGLISH

BUILT_IN = ("words", "subwords", "phones", "syllables")
LmChoice = Path | str | Sequence[Path | str]
_LARGE = 1_000_000  # n-grams, above which a graph of them all would take minutes and gigabytes
_GENERAL_SHARE = 0.7  # of the unigrams, for the frequencies of a dictionary
_RARE_SHARE = 0.05  # of running English, about what a vocabulary of 20,000 words lacks
log = logging.getLogger(__name__)


def _training_ngram(model: Model, kind: str) -> NGram:
    if kind in model.language_models:
        return NGram.from_arpa(model.language_models[kind], f"the model's {kind}", fold=str)
    if kind == "words" and model.orthography.dictionary and not model.lexicon.counts:
        return NGram.estimate([[]], 1)  # to which the dictionary adds its words
    # A model that stores no such n-gram still knows how often each word is said, if not in what order.
    words = list(Counter(model.lexicon.counts).elements())
    if not words:
        raise InputError(
            f"The model knows no text in language={model.lexicon.language}. Give lm= a file of such text, or train a "
            "model of the language."
        )
    sentences = as_sentences(words)
    if kind == "words":
        return NGram.estimate(sentences, 1)
    return NGram.estimate(spelled(sentences, subword_spellings(words, model.lexicon)), SPELLING_ORDER)


def _with_dictionary(ngram: NGram, model: Model) -> NGram:
    """A language that has a dictionary can recognise its words too, though no text at hand has them."""
    dictionary = model.orthography.dictionary
    return ngram.with_general_words(dictionary.frequencies(), _GENERAL_SHARE) if dictionary else ngram


def _built_in(model: Model, name: str) -> Grammar:
    if name == "words":
        return Grammar.from_ngram(_with_dictionary(_training_ngram(model, name), model))
    if name != "syllables":
        return Grammar.from_ngram(_training_ngram(model, name), name[:-1])
    spoken = [model.lexicon.pronunciations(word)[0][0] for word in _training_ngram(model, "words").words]
    return Grammar.of_syllables([phones for phones in spoken if GARBAGE not in phones])


def _with_rare_words(grammar: Grammar, lexicon: Lexicon) -> Grammar:
    """Rare words share a fixed probability, but none is likelier than the n-gram's rarest.

    A large model's rarest words are far too unlikely for speech of another kind, so there all words get a share.
    """
    missing = sorted(lexicon.entries.keys() - set(grammar.tokens)) if grammar.is_general else []
    if not missing:
        return grammar
    log.info("Adding the lexicon's %d other words; search.rare_words=false keeps to those of lm=.", len(missing))
    if grammar.large:
        weight = math.log(_RARE_SHARE / (len(grammar.tokens) + len(missing)))
        grammar = Grammar.from_large(grammar.large.with_floor(weight))
    else:
        weight = min(math.log(_RARE_SHARE / len(missing)), float(grammar.unigrams.min()))
    return grammar.with_rare_words(dict.fromkeys(missing, weight))


@dataclass(frozen=True)
class _Reader:
    """Of the n-grams of words that `lm=` may name."""

    model: Model
    order: int
    encoding: str | None
    cache: Path | None

    def is_english(self, name: Path | str) -> bool:
        return (name == ENGLISH and not Path(name).is_file()) or (name == "words" and self.model.is_ready)

    def _file(self, name: Path | str) -> Path:
        if self.is_english(name):
            return sphinx_english.trigram_file()
        if not (path := Path(name).expanduser()).is_file():
            names = ", ".join([*BUILT_IN, ENGLISH])
            raise InputError(f"lm={name} is no file. Give an ARPA file, a text file, or one of {names}.")
        return path

    def _is_own(self, name: Path | str) -> bool:
        return name == "words" and not self.is_english(name)

    def _sentences(self, text: str, path: Path) -> list[list[str]]:
        if not (sentences := [words for line in text.split("\n") if (words := self.model.lexicon.tokenize(line))]):
            raise InputError(f"{path} holds no words. Write a sentence, or one isolated word, on each line.")
        return sentences

    def _arrays(self, name: Path | str) -> NGramArrays:
        if self.is_english(name):
            return sphinx_english.trigram()
        if self._is_own(name):
            return NGramArrays.of(_with_dictionary(_training_ngram(self.model, "words"), self.model).entries())
        if arpa.is_arpa(text := read_text(path := self._file(name), self.encoding)):
            return NGramArrays.of(arpa.read_entries(text, str(path), fold=self.model.orthography.plain))
        return NGramArrays.of(NGram.estimate(self._sentences(text, path), self.order).entries())

    def _large(self, names: Sequence[Path | str], build: Callable[[], LargeModel]) -> Grammar:
        sources = [self.model.language_models if self._is_own(n) else file_digest(self._file(n)) for n in names]
        lexicon, own = self.model.lexicon, self.model.orthography
        reading = lexicon.as_bytes if names[1:] else (own.language, own.signs, own.capitals)  # text is cut into words
        cached = Cached(self.cache, "graphs", "n-grams", sources, self.order, self.encoding, reading)
        return Grammar.from_large(LargeModel.from_stored(cached.get(lambda: build().stored())))

    def _to_spell(self, name: Path | str) -> list[list[str]]:
        if name in BUILT_IN or self.is_english(name) or arpa.is_arpa(glimpse(self._file(name))):
            raise InputError(f"lm={name} is no text, so it cannot be mixed with subwords. Give texts or word lists.")
        return running_text(self._sentences(read_text(path := self._file(name), self.encoding), path))

    def _with_subwords(self, names: Sequence[Path | str]) -> Grammar:
        """No transcripts are at hand to weigh the texts on, as they are for `text=` in training."""
        texts = [self._to_spell(name) for name in names if name != "subwords"]
        words = {word for text in texts for sentence in text for word in sentence}
        spellings = subword_spellings(words | self.model.lexicon.counts.keys(), self.model.lexicon.covering(words))
        parts = [_training_ngram(self.model, "subwords"), *(subword_ngram(text, spellings) for text in texts)]
        sizes = np.sqrt([len(part.probabilities) for part in parts])
        return Grammar.from_ngram(mixed(parts, sizes / sizes.sum()), "subword")

    def several(self, names: Sequence[Path | str]) -> Grammar:
        if "subwords" in names:
            return self._with_subwords(names)
        if others := [str(name) for name in names if name in BUILT_IN and name != "words"]:
            raise InputError(f"lm={others[0]} is no model of words, so it cannot be mixed with others. Give it alone.")
        return self._large(names, lambda: interpolated([self._arrays(name) for name in names]))

    def one(self, name: Path | str) -> Grammar:
        if self.is_english(name) or sum(arpa.promised_counts(glimpse(self._file(name)))) > _LARGE:
            return self._large([name], lambda: LargeModel.of(self._arrays(name)))
        if arpa.is_arpa(text := read_text(path := self._file(name), self.encoding)):
            return Grammar.from_ngram(NGram.from_arpa(text, str(path), fold=self.model.orthography.plain))
        sentences = self._sentences(text, path)
        if is_word_list(sentences):
            log.info("%s has one word a line, so each utterance is taken to be one of them.", path)
            return Grammar.isolated({words[0] for words in sentences})
        log.info("Estimating a %d-gram from the %d sentences of %s.", self.order, len(sentences), path)
        if len((ngram := NGram.estimate(sentences, self.order)).probabilities) > _LARGE:
            return Grammar.from_large(LargeModel.of(NGramArrays.of(ngram.entries())))
        return Grammar.from_ngram(_with_dictionary(ngram, self.model))


def load_grammar(
    model: Model,
    lm: LmChoice,
    *,
    order: int = 3,
    encoding: str | None = None,
    rare_words: bool | None = None,
    cache: Path | None = None,
) -> Grammar:
    """The grammar for `lm`, or for several interpolated.

    `words`, `subwords` and `phones` are n-grams of the model's training transcripts, `syllables` is any run of
    well-formed syllables, and `english` is a general trigram. A file is an ARPA model, a list of isolated words, or
    text to estimate an n-gram of this `order` from. Beside `subwords`, texts and lists are spelled out as it is. With
    `rare_words`, a general n-gram also gets the other words of the model's lexicon.
    """
    names, reader = [lm] if isinstance(lm, Path | str) else list(lm), _Reader(model, order, encoding, cache)
    if not names or not all(names):
        raise InputError(f"lm=[{','.join(map(str, names))}] names no model in one place. Write it as [a,b].")
    if len(names) == 1 and names[0] in BUILT_IN and not reader.is_english(names[0]):
        return _built_in(model, str(names[0]))
    grammar = reader.one(names[0]) if len(names) == 1 else reader.several(names)
    rare_words = bool(model.features.encoder) if rare_words is None else rare_words
    return _with_rare_words(grammar, model.lexicon) if rare_words and len(grammar.unigrams) else grammar
