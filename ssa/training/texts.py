"""What a model keeps of its training text: word counts and n-grams."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ssa import events
from ssa.acoustic.model import Model
from ssa.text.lm.ngram import NGram
from ssa.text.lm.subwords import subword_ngram, subword_spellings
from ssa.text.orthography.words import UNKNOWN


def with_text(model: Model, text: Iterable[Sequence[str]]) -> Model:
    """It gets an n-gram of subwords only if it has had one."""
    sentences = [[word for word in words if word != UNKNOWN] for words in text]
    counts = dict(Counter(word for words in sentences for word in words))
    with events.collected():  # a transcript's words have been reported, and recognised ones are not the user's
        lexicon = replace(model.lexicon.covering(counts), counts=counts)
    ngrams = {"words": NGram.estimate(sentences, 3), "phones": NGram.estimate(map(lexicon.phones_of, sentences), 2)}
    if "subwords" in model.language_models:
        ngrams["subwords"] = subword_ngram(sentences, subword_spellings(counts, lexicon))
    return model.replace(lexicon=lexicon, language_models={name: ngram.to_arpa() for name, ngram in ngrams.items()})
