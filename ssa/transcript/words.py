"""Words and phones with their times, and the turns that they make up."""

from bisect import bisect
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ssa.transcript.tiers import Seconds


class Token(NamedTuple):
    """A word or phone as a search finds it. Times count from the start of the recording."""

    text: str
    start: Seconds
    end: Seconds
    confidence: float = 1.0


class Word(NamedTuple):
    """A word as a person writes it."""

    text: str  # with its case and punctuation
    start: Seconds | None  # None if it was not found in the speech, or comes from a file that gives it no time
    end: Seconds | None
    speaker: str = ""
    confidence: float = 1.0
    phones: tuple[Token, ...] = ()
    spoken: tuple[Token, ...] = ()  # after aligning, the words that were said for it: two for 1990
    before: str = " "  # what stands between it and the word before
    after: str = ""  # a sign that follows it and is no word, such as a dash or an emoji, with its space

    @property
    def found(self) -> bool:
        return self.start is not None


def as_tokens(words: Iterable[Word]) -> list[Token]:
    """Those that have times."""
    return [Token(w.text, w.start, w.end, w.confidence) for w in words if w.start is not None and w.end is not None]


def with_phones(words: Sequence[Word], phones: Iterable[Token]) -> tuple[Word, ...]:
    """Each phone goes to the last word that starts before its middle."""
    timed = [place for place, word in enumerate(words) if word.found]
    starts, own = [token.start for token in as_tokens(words)], [list[Token]() for _ in words]
    for phone in phones if timed else ():
        own[timed[bisect(starts, (phone.start + phone.end) / 2, 1) - 1]].append(phone)
    return tuple(word._replace(phones=tuple(found)) for word, found in zip(words, own))


def joined(words: Iterable[Word]) -> str:
    return "".join(word.before + word.text + word.after for word in words).strip()


class Turn(NamedTuple):
    """What one speaker says in one stretch of a recording."""

    speaker: str
    start: Seconds
    end: Seconds  # infinite if nothing says when it ends
    words: tuple[Word, ...]
    utterance: str = ""  # the id that it has in its corpus, or that of the utterance of which it is a part
    gaps: tuple[tuple[Seconds, Seconds], ...] = ()  # sound in it that its words do not account for
    ctm_source: tuple[str, str] | None = None  # what a CTM calls its recording and channel
    is_draft: bool = False  # in a transcript that is partly a person's, whether nobody has checked this turn
    rank: int = 0  # of a draft that was chosen to be corrected; 1 is the most valuable
    is_checked: bool = False  # a person has confirmed its text and its times, even if it stands among drafts

    @property
    def text(self) -> str:
        return joined(self.words)

    @property
    def phones(self) -> list[Token]:
        return [phone for word in self.words for phone in word.phones]
