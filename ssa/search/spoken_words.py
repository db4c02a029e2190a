"""The words of a corpus's transcripts, as a lexicon reads them."""

from collections.abc import Iterable

from ssa import events
from ssa.corpus.layouts.near_misses import missing_transcript_cure
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.markup import spoken_pieces
from ssa.text.orthography.words import UNKNOWN, Written

LONGEST_TRANSCRIPT = 60_000  # words: four hours of fast speech
_CLIP = 30.0  # seconds; anything longer may be an excerpt of its text
_FEW_WORDS, _FASTEST = 500, 50  # words, and words a second
Words = dict[str, list[str]]  # by utterance id


def likeliest_words(pieces: Iterable[Written]) -> list[str]:
    return [word for piece in pieces for word in piece.readings[0]]


def _fault(utterance: Utterance, count: int, speech: Speech | None) -> str | None:
    """Why a transcript of so many words cannot be used."""
    if not count and utterance.text is None and utterance.transcript:
        return f"{utterance.transcript} marks its turns, but gives no transcript of them. Write down what is said."
    if not count and utterance.text is None and utterance.audio:
        return f"{utterance.audio} has no transcript. {missing_transcript_cure(utterance.audio)}"
    if not count:
        lack = "no transcript" if utterance.text is None else "an empty transcript"
        return f"{utterance.audio} has {lack}. Write down what is said in it."
    if count > LONGEST_TRANSCRIPT:
        return f"its transcript has over {LONGEST_TRANSCRIPT} words. Cut it and its audio."
    if speech and (seconds := speech.duration(utterance)) < _CLIP and count > max(_FEW_WORDS, _FASTEST * seconds):
        return (
            f"{utterance.audio} holds {seconds:.2f} s of audio, but its transcript needs far more: it has {count} "
            "words. Check that the transcript belongs to this recording."
        )
    return None


def read_written(
    utterances: Iterable[Utterance], lexicon: Lexicon, speech: Speech | None = None
) -> tuple[dict[str, list[Written]], Lexicon]:
    """Each transcript as typed, and the lexicon with all its readings in it. Utterances without words are set aside.

    Given their `speech`, so are clips with far too many. The search would need a graph of gigabytes to find that.
    """
    written = {}
    for utterance in (utterance for utterance in utterances if not utterance.unreadable_text):
        pieces = spoken_pieces(utterance.text or "", lexicon.tokenize)
        if fault := _fault(utterance, len(likeliest_words(pieces)), speech):
            is_unwritten = utterance.text is None and utterance.transcript  # one of many, of which one message tells
            events.set_aside(utterance.recording_id if is_unwritten else utterance.id, fault)
        else:
            written[utterance.id] = pieces
    choices = {piece.readings for pieces in written.values() for piece in pieces}
    return written, lexicon.covering(word for readings in choices for words in readings for word in words)


def read_transcripts(
    utterances: Iterable[Utterance], lexicon: Lexicon, speech: Speech | None = None
) -> tuple[Words, Lexicon]:
    """As `read_written`, with the likeliest words of each utterance."""
    written, lexicon = read_written(utterances, lexicon, speech)
    return {name: likeliest_words(pieces) for name, pieces in written.items()}, lexicon


def reference_tokens(utterances: Iterable[Utterance], lexicon: Lexicon, unit: str) -> Words:
    """What to score against. Phones are those of each word's first pronunciation, whatever the model."""
    written = {u.id: spoken_pieces(u.text, lexicon.tokenize) for u in utterances if u.text is not None}
    words = {name: [word for word in likeliest_words(pieces) if word != UNKNOWN] for name, pieces in written.items()}
    if unit == "word":
        return {name: list(map(lexicon.display, said)) for name, said in words.items()}
    lexicon = lexicon.covering(word for said in words.values() for word in said)
    return {name: lexicon.units_of(said, unit) for name, said in words.items()}
