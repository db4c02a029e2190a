"""The words of a corpus's transcripts, as a lexicon reads them."""

from collections.abc import Iterable

from ssa import events
from ssa.corpus.utterances import Utterance
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.markup import spoken_pieces
from ssa.text.orthography.words import UNKNOWN, Written

LONGEST_TRANSCRIPT = 60_000  # words: four hours of fast speech
Words = dict[str, list[str]]  # by utterance id


def likeliest_words(pieces: Iterable[Written]) -> list[str]:
    return [word for piece in pieces for word in piece.readings[0]]


def read_written(utterances: Iterable[Utterance], lexicon: Lexicon) -> tuple[dict[str, list[Written]], Lexicon]:
    """Each transcript as typed, and the lexicon with all its readings in it. Utterances without words are set aside."""
    written = {}
    for utterance in (utterance for utterance in utterances if not utterance.unreadable_text):
        pieces = spoken_pieces(utterance.text or "", lexicon.tokenize)
        if not (count := len(likeliest_words(pieces))):
            lack = "no transcript" if utterance.text is None else "an empty transcript"
            events.set_aside(utterance.id, f"{utterance.audio} has {lack}. Write down what is said in it.")
        elif count > LONGEST_TRANSCRIPT:
            events.set_aside(utterance.id, f"its transcript has over {LONGEST_TRANSCRIPT} words. Cut it and its audio.")
        else:
            written[utterance.id] = pieces
    choices = {piece.readings for pieces in written.values() for piece in pieces}
    return written, lexicon.covering(word for readings in choices for words in readings for word in words)


def read_transcripts(utterances: Iterable[Utterance], lexicon: Lexicon) -> tuple[Words, Lexicon]:
    """As `read_written`, with the likeliest words of each utterance."""
    written, lexicon = read_written(utterances, lexicon)
    return {name: likeliest_words(pieces) for name, pieces in written.items()}, lexicon


def reference_tokens(utterances: Iterable[Utterance], lexicon: Lexicon, unit: str) -> Words:
    """What to score against. Phones are those of each word's first pronunciation, whatever the model."""
    written = {u.id: spoken_pieces(u.text, lexicon.tokenize) for u in utterances if u.text is not None}
    words = {name: [word for word in likeliest_words(pieces) if word != UNKNOWN] for name, pieces in written.items()}
    if unit == "word":
        return {name: list(map(lexicon.display, said)) for name, said in words.items()}
    lexicon = lexicon.covering(word for said in words.values() for word in said)
    return {name: lexicon.phones_of(said) for name, said in words.items()}
