"""What is searched for: words, phrases, parts of words, and recordings of them."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ssa import events
from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.corpus.utterances import Seconds
from ssa.errors import InputError
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.orthography import Orthography
from ssa.text.orthography.words import UNKNOWN
from ssa.text.reading import composed, read_lines
from ssa.transcript.tiers import clock_seconds

ANYTHING = "*"
_STRETCH = re.compile(r"(.*)@([\d:.]+)-([\d:.]+)")
_LONGEST = 200  # characters


class Written(NamedTuple):
    name: str  # as it was typed
    words: tuple[str, ...]  # plain
    starts_word: bool = True
    ends_word: bool = True
    has_tone: bool = True  # if not, it stands for its words with any tones

    def accepts(self, place: int, word: str) -> bool:
        """Can this word stand for the term's own at that place? It must lack its tones if the term does."""
        own = self.words[place]
        starts, ends = self.starts_word or place > 0, self.ends_word or place < len(self.words) - 1
        if starts and ends:
            return word == own
        return word.startswith(own) if starts else word.endswith(own) if ends else own in word

    def toneless(self, orthography: Orthography) -> "Written":
        return self._replace(words=tuple(map(orthography.without_tone, self.words)), has_tone=False)


class Spoken(NamedTuple):
    name: str
    audio: Path
    start: Seconds = 0.0
    end: Seconds | None = None


Term = Written | Spoken


def _spoken(typed: str, folder: Path) -> Spoken | None:
    """From `word.wav`, or from `story.wav@12.3-12.9`."""
    stretch = _STRETCH.fullmatch(typed)
    if not (name := stretch[1] if stretch else typed).lower().endswith(AUDIO_SUFFIXES):
        return None
    if not (audio := folder / Path(name).expanduser()).is_file():
        raise InputError(f"there is no recording {audio}. Check the path.")
    try:
        start, end = (clock_seconds(stretch[2]), clock_seconds(stretch[3])) if stretch else (0.0, None)
    except ValueError:
        start, end = 0.0, 0.0
    if end is not None and end <= start:
        raise InputError("its times make no sense. Give the start and the end in seconds, as in story.wav@12.3-12.9.")
    return Spoken(typed, audio, start, end)


def _written(typed: str, lexicon: Lexicon) -> Written:
    text = composed(typed).strip(ANYTHING)
    if ANYTHING in text:
        raise InputError(f"{ANYTHING} can stand only at the start and the end. Search for the parts one by one.")
    if len(text) > _LONGEST:
        raise InputError("it is too long. Give a word or a few, and each term on a line of its own.")
    if not (words := tuple(lexicon.tokenize(text))) or UNKNOWN in words:
        raise InputError("it is not written in words. Spell it as the model's transcripts would.")
    term = Written(typed, words, not typed.startswith(ANYTHING), not typed.endswith(ANYTHING))
    is_tonal = any(lexicon.orthography.features_of(phone).tone for phone in lexicon.phones)
    return bare if is_tonal and (bare := term.toneless(lexicon.orthography)).words == words else term


def typed_terms(terms: object, encoding: str | None = None) -> dict[str, Path]:
    """From a list, a file with one a line, or a single term. Each has the folder in which a recording is looked for."""
    path = Path(text := str(terms)).expanduser()
    if isinstance(terms, list):
        found = {"null" if term is None else str(term).strip(): Path() for term in terms}  # which Hydra takes for None
    elif text.lower().endswith(AUDIO_SUFFIXES) or _STRETCH.fullmatch(text):
        found = {text: Path()}
    elif os.path.isfile(path):
        found = {line: path.parent for _, line in read_lines(path, encoding)}
    elif re.search(r"[,/\\]|\.[a-zA-Z]{2,4}$", text):
        raise InputError(f"terms={text} is no file. Give one with a term on each line, or the terms as [a,b].")
    else:
        found = {text.strip(): Path()}
    if not any(found):
        raise InputError(f"terms={text} holds no term. Write one on each line of a file, or give them as [a,b].")
    return {typed: folder for typed, folder in found.items() if typed}


def read_terms(typed: Mapping[str, Path], lexicon: Lexicon) -> list[Term]:
    """One that makes no sense is set aside."""
    terms = list[Term]()
    for text, folder in typed.items():
        try:
            terms.append(_spoken(text, folder) or _written(text, lexicon))
        except InputError as error:
            events.set_aside(text[:_LONGEST], f"this term is not searched for: {error}")
    return terms
