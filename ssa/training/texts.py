"""What a model keeps of its training text: word counts and n-grams, which other text may add to."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ssa import events
from ssa.acoustic.model import Model
from ssa.acoustic.search_weights import for_text
from ssa.text.lm.mixture import likeliest_shares, mixed, token_chances
from ssa.text.lm.ngram import NGram
from ssa.text.lm.subwords import spelled, subword_ngram, subword_spellings
from ssa.text.orthography.words import UNKNOWN

_FOLDS, _ENOUGH_TOKENS = 10, 3000
Sentences = Sequence[Sequence[str]]
Cutting = Callable[[Sentences], Sentences]  # from words to an n-gram's tokens


def _known_words(text: Iterable[Sequence[str]]) -> list[list[str]]:
    return [[word for word in words if word != UNKNOWN] for words in text]


def with_text(model: Model, text: Iterable[Sequence[str]]) -> Model:
    """It gets an n-gram of subwords only if it has had one."""
    sentences = _known_words(text)
    counts = dict(Counter(word for words in sentences for word in words))
    with events.collected():  # a transcript's words have been reported, and recognised ones are not the user's
        lexicon = replace(model.lexicon.covering(counts), counts=counts)
    ngrams = {"words": NGram.estimate(sentences, 3), "phones": NGram.estimate(map(lexicon.phones_of, sentences), 2)}
    if "subwords" in model.language_models:
        ngrams["subwords"] = subword_ngram(sentences, subword_spellings(counts, lexicon))
    return model.replace(lexicon=lexicon, language_models={name: ngram.to_arpa() for name, ngram in ngrams.items()})


def _weighed(
    spoken: Sentences, texts: Sequence[Sentences], estimate: Callable[[Sentences], NGram], cut: Cutting = list
) -> tuple[NGram, list[float]]:
    """One n-gram of the transcripts and the texts, and the share of each.

    The shares are those that best predict each fold of the transcripts, when that is held out of their own n-gram.
    """
    others, chances = list(map(estimate, texts)), [np.zeros((0, 1 + len(texts)))]
    for fold in range(min(_FOLDS, len(spoken))):
        if sum(map(len, chances)) < _ENOUGH_TOKENS:
            seen = [sentence for place, sentence in enumerate(spoken) if place % _FOLDS != fold]
            chances.append(token_chances([estimate(seen), *others], cut(spoken[fold::_FOLDS])))
    shares = likeliest_shares(np.concatenate(chances)).tolist()
    return mixed([estimate(spoken), *others], shares), shares


def _new_sentences(text: Iterable[Sequence[str]], known: Sentences = ()) -> Sentences:
    """A sentence counts once, however often it is repeated, since many people may have read the same one."""
    old = set(known)
    return [sentence for sentence in dict.fromkeys(map(tuple, _known_words(text))) if sentence not in old]


def letter_count(text: Iterable[Sequence[str]]) -> int:
    return sum(len(word) for words in text for word in words)


def _with_more_subwords(model: Model, spoken: Sentences, texts: Sequence[Sentences]) -> tuple[Model, list[float]]:
    """With the search weights that suit so much text."""
    words = (word for text in (spoken, *texts) for sentence in text for word in sentence)
    spellings = subword_spellings(words, model.lexicon)
    estimate, cut = partial(subword_ngram, spellings=spellings), partial(spelled, spellings=spellings)
    ngram, shares = _weighed(spoken, texts, estimate, cut)
    letters = float(np.dot(shares, list(map(letter_count, (spoken, *texts)))))
    ngrams = model.language_models | {"subwords": ngram.to_arpa()}
    return model.replace(language_models=ngrams, tuned_weights=for_text(model.search_weights, letters)), shares


def _with_more_words(model: Model, spoken: Sentences, texts: Sequence[Sentences]) -> tuple[Model, list[float]]:
    lexicon = model.lexicon.covering(word for text in (spoken, *texts) for sentence in text for word in sentence)
    ngram, shares = _weighed(spoken, texts, partial(NGram.estimate, order=3))
    return model.replace(lexicon=lexicon, language_models=model.language_models | {"words": ngram.to_arpa()}), shares


def with_more_text(
    model: Model, transcripts: Iterable[Sequence[str]], texts: Iterable[Iterable[Sequence[str]]]
) -> tuple[Model, list[float]]:
    """Its n-grams of words and subwords also know the `texts`. Its word counts stay those of the speech.

    Also returns the share of each text in the n-gram that the model recognises with: 0 if it adds nothing.
    """
    spoken = _new_sentences(transcripts)
    new = [_new_sentences(text, spoken) for text in texts]
    useful = [text for text in new if text]
    model, shares = _with_more_words(model, spoken, useful)
    if "subwords" in model.language_models:
        model, of_subwords = _with_more_subwords(model, spoken, useful)
        shares = of_subwords if model.default_lm == "subwords" else shares
    of_texts = iter(shares[1:])
    return model, [next(of_texts) if text else 0.0 for text in new]
