"""What `lm=` means."""

import logging
import math
import random
from collections import Counter
from pathlib import Path

from ssa.acoustic.model import Model
from ssa.errors import InputError
from ssa.graphs.grammar import NEVER, Grammar
from ssa.text.lexicon import GARBAGE, Lexicon
from ssa.text.ngram import NGram
from ssa.text.reading import read_text
from ssa.text.subwords import subword_ngram, subword_spellings

BUILT_IN = ("words", "subwords", "phones", "syllables")
_SENTENCE = 10  # words
_RARE_SHARE = 0.05  # of running English, about what a vocabulary of 20,000 words lacks
log = logging.getLogger(__name__)


def _training_ngram(model: Model, kind: str) -> NGram:
    if kind in model.language_models:
        return NGram.from_arpa(model.language_models[kind], f"the model's {kind}", fold=False)
    # A model that stores no subwords still knows how often each word was said, if not in what order.
    words = list(Counter(model.lexicon.counts).elements())
    random.Random(0).shuffle(words)
    sentences = [words[first : first + _SENTENCE] for first in range(0, len(words), _SENTENCE)]
    return subword_ngram(sentences, subword_spellings(words, model.lexicon))


def _users_grammar(ngram: NGram, lexicon: Lexicon, *, rare_words: bool) -> Grammar:
    """Rare words share a fixed probability, but none is likelier than the n-gram's rarest."""
    grammar = Grammar.from_ngram(ngram)
    missing = sorted(lexicon.entries.keys() - set(grammar.tokens)) if rare_words and grammar.is_general else []
    if not missing:
        return grammar
    log.info("Adding the lexicon's %d other words; search.rare_words=false keeps to those of lm=.", len(missing))
    rarest = min(weight for word in grammar.tokens if (weight := ngram.probabilities[word,]) > NEVER)
    return grammar.with_rare_words(dict.fromkeys(missing, min(math.log(_RARE_SHARE / len(missing)), rarest)))


def load_grammar(
    model: Model, lm: Path | str, *, order: int = 3, encoding: str | None = None, rare_words: bool | None = None
) -> Grammar:
    """The grammar for `lm`.

    `words`, `subwords` and `phones` are n-grams of the model's training transcripts, and `syllables` is any run of
    well-formed syllables. A file is an ARPA model, a list of isolated words, or text to estimate
    an n-gram of this `order` from. With `rare_words`, a general one also gets the other words of the model's lexicon.
    """
    rare_words = bool(model.features.encoder) if rare_words is None else rare_words
    if lm in BUILT_IN:
        kind = "words" if lm == "syllables" else str(lm)
        ngram = _training_ngram(model, kind)
        if lm != "syllables":
            return Grammar.from_ngram(ngram, kind[:-1])
        spoken = [model.lexicon.pronunciations(word)[0][0] for word in ngram.words]
        return Grammar.of_syllables([phones for phones in spoken if GARBAGE not in phones])
    path = Path(lm).expanduser()
    if not path.is_file():
        raise InputError(f"lm={lm} is no file. Give an ARPA file, a text file, or one of {', '.join(BUILT_IN)}.")
    text = read_text(path, encoding)
    if NGram.is_arpa(text):
        ngram = NGram.from_arpa(text, str(path), language=model.lexicon.language)
        return _users_grammar(ngram, model.lexicon, rare_words=rare_words)
    sentences = [words for line in text.split("\n") if (words := model.lexicon.tokenize(line))]
    if not sentences:
        raise InputError(f"{path} holds no words. Write a sentence, or one isolated word, on each line.")
    if all(len(words) == 1 for words in sentences):
        log.info("%s has one word a line, so each utterance is taken to be one of them.", path)
        return Grammar.isolated({words[0] for words in sentences})
    log.info("Estimating a %d-gram from the %d sentences of %s.", order, len(sentences), path)
    return _users_grammar(NGram.estimate(sentences, order), model.lexicon, rare_words=rare_words)
