"""Mistakes planted in Mboshi transcripts: a wrong word, vowel, tone or length."""

import random
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from rapidfuzz.distance import Indel

from ssa.corpus.utterances import Utterance

KINDS = "word", "vowel", "tone", "length"
_VOWELS, _HIGH = "aeiouεω", "\u0301"
_VOWEL = re.compile(f"([{_VOWELS}])({_HIGH}?)")
_RUN = re.compile(f"([{_VOWELS}]){_HIGH}?(\\1{_HIGH}?)*")
Planted = dict[tuple[str, int], tuple[str, str]]  # by utterance and place in it: the kind, and the right word


def misspelled(word: str, kind: str, vocabulary: Sequence[str], chance: random.Random) -> str:
    """The word itself, if it has no vowel to change."""
    if kind == "word":
        return chance.choice(vocabulary)
    apart = unicodedata.normalize("NFD", word)
    if not (found := list((_VOWEL if kind == "tone" else _RUN).finditer(apart))):
        return word
    old = chance.choice(found)
    if kind == "tone":
        new = old[1] + _HIGH * (not old[2])
    elif kind == "vowel":
        new = old[0].replace(old[1], chance.choice(_VOWELS.replace(old[1], "")))
    else:
        new = old[0].removesuffix(old[2]) if old[2] else 2 * old[0]
    return unicodedata.normalize("NFC", apart[: old.start()] + new + apart[old.end() :])


def with_mistakes(utterances: Sequence[Utterance], seed: int, share: float = 0.05) -> tuple[list[Utterance], Planted]:
    """A wrong word is drawn from the running text, so it is as common as right ones are."""
    chance, planted = random.Random(seed), Planted()
    texts = {utterance.id: (utterance.text or "").lower().split() for utterance in utterances}
    places = [(name, at) for name, words in texts.items() for at in range(len(words))]
    vocabulary = [texts[name][at] for name, at in places]
    for name, at in chance.sample(places, len(places)):
        kind, right = KINDS[len(planted) % len(KINDS)], texts[name][at]
        if len(planted) < share * len(places) and (wrong := misspelled(right, kind, vocabulary, chance)) != right:
            texts[name][at], planted[name, at] = wrong, (kind, right)
    return [replace(utterance, text=" ".join(texts[utterance.id])) for utterance in utterances], planted


def planted_at(words: Sequence[str], utterance: Utterance, planted: Planted) -> list[tuple[str, str] | None]:
    """For each of these words of an altered utterance, which may lack some, the mistake that it is."""
    found: list[tuple[str, str] | None] = [None] * len(words)
    for ours, theirs, size in Indel.editops(words, (utterance.text or "").split()).as_matching_blocks():
        found[ours : ours + size] = (planted.get((utterance.id, at)) for at in range(theirs, theirs + size))
    return found
