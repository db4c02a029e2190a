"""What a model keeps of its training text: word counts and n-grams, which other text may add to."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ssa import events
from ssa.acoustic.model import Model
from ssa.acoustic.search_weights import SearchWeights
from ssa.text.lm.ngram import NGram
from ssa.text.lm.subwords import subword_ngram, subword_spellings
from ssa.text.orthography.words import UNKNOWN

_MUCH = 3  # times the words of the transcripts
_TRUSTED = 1.15, -0.8  # the factor on the weight of a subword n-gram from so much text; its penalty, in that weight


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


def with_more_text(model: Model, transcripts: Iterable[Sequence[str]], more: Iterable[Sequence[str]]) -> Model:
    """Its n-grams of words and subwords also know `more`. Its word counts stay those of the speech.

    A sentence counts once, however often it is repeated, since many people may have read the same one.
    """
    spoken = _known_words(transcripts)
    sentences = list(dict.fromkeys(map(tuple, [*spoken, *_known_words(more)])))
    words = [word for sentence in sentences for word in sentence]
    lexicon, weights = model.lexicon.covering(words), dict(model.tuned_weights)
    ngrams = {"words": NGram.estimate(sentences, 3)}
    if "subwords" in model.language_models:
        is_much = len(words) >= _MUCH * sum(map(len, spoken))
        ngrams["subwords"] = subword_ngram(sentences, subword_spellings(words, lexicon), long=is_much)
        if is_much:
            (factor, penalty), (weight, _, beam) = _TRUSTED, weights["subword"]
            weights["subword"] = SearchWeights(factor * weight, penalty * factor * weight, factor * beam)
    texts = {**model.language_models, **{name: ngram.to_arpa() for name, ngram in ngrams.items()}}
    return model.replace(lexicon=lexicon, language_models=texts, tuned_weights=weights)
