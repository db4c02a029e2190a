"""The words of a corpus's transcripts, as a lexicon reads them."""

from collections.abc import Iterable

from ssa import events
from ssa.corpus.utterances import Utterance
from ssa.text.lexicon import Lexicon
from ssa.text.words import UNKNOWN

LONGEST_TRANSCRIPT = 60_000  # words: four hours of fast speech
Words = dict[str, list[str]]  # by utterance id


def read_transcripts(utterances: Iterable[Utterance], lexicon: Lexicon) -> tuple[Words, Lexicon]:
    """The words of each utterance, and the lexicon with them all in it. Utterances without any are set aside."""
    words = {}
    for utterance in (utterance for utterance in utterances if not utterance.unreadable_text):
        said = lexicon.tokenize(utterance.text or "")
        if not said:
            lack = "no transcript" if utterance.text is None else "an empty transcript"
            events.set_aside(utterance.id, f"{utterance.audio} has {lack}. Write down what is said in it.")
        elif len(said) > LONGEST_TRANSCRIPT:
            events.set_aside(utterance.id, f"its transcript has over {LONGEST_TRANSCRIPT} words. Cut it and its audio.")
        else:
            words[utterance.id] = said
    return words, lexicon.covering(word for said in words.values() for word in said)


def reference_tokens(utterances: Iterable[Utterance], lexicon: Lexicon, unit: str) -> Words:
    """What to score against. Phones are those of each word's first pronunciation, whatever the model."""
    words = {u.id: [w for w in lexicon.tokenize(u.text) if w != UNKNOWN] for u in utterances if u.text is not None}
    if unit == "word":
        return {name: list(map(lexicon.display, said)) for name, said in words.items()}
    lexicon = lexicon.covering(word for said in words.values() for word in said)
    return {name: lexicon.phones_of(said) for name, said in words.items()}
