"""Aligned words as SRT and WebVTT."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from ssa.corpus.utterances import Seconds
from ssa.search.alignment.with_gaps.typed_words import TypedWord, as_tokens
from ssa.storage.files import write_lines
from ssa.text.orthography.markup import ends_sentence

_LINE = 42  # characters, and a cue has two lines
_LONGEST, _PAUSE = 7.0, 0.7  # seconds of a cue, and of a pause that ends one
_JOINER = "\u2060"


class Cue(NamedTuple):
    start: Seconds
    end: Seconds
    text: str
    speaker: str


def cues_of(words: Sequence[TypedWord], speaker: str) -> list[Cue]:
    """Of the words that were found. A cue ends with a sentence, at a pause, or when it is full."""
    cues: list[Cue] = []
    for token, word in zip(as_tokens(words), (word for word in words if word.found)):
        if cues and not ends_sentence((last := cues[-1]).text) and token.start - last.end < _PAUSE:
            text = last.text + " " * word.spaced + word.text
            if token.end - last.start <= _LONGEST and len(textwrap.wrap(text, _LINE)) <= 2:
                cues[-1] = last._replace(end=token.end, text=text)
                continue
        cues.append(Cue(token.start, token.end, word.text, speaker))
    return cues


def _clock(time: Seconds, mark: str) -> str:
    seconds, thousandths = divmod(round(1000 * time), 1000)
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}{mark}{thousandths:03d}"


def _lines(cue: Cue) -> list[str]:
    return textwrap.wrap(cue.text, _LINE, break_on_hyphens=False)


def write_srt(path: Path, cues: Iterable[Cue]) -> None:
    """SRT has no escapes, so an invisible character keeps a player from taking text for a tag or a time."""

    def blocks() -> Iterator[str]:
        for number, cue in enumerate(sorted(cues), 1):
            yield from (str(number), f"{_clock(cue.start, ',')} --> {_clock(cue.end, ',')}")
            yield from (re.sub(r"[<{]|--(?=>)", rf"\g<0>{_JOINER}", line) for line in _lines(cue))
            yield ""

    write_lines(path, blocks())


def write_vtt(path: Path, cues: Sequence[Cue]) -> None:
    """Speakers are named if there are several."""
    named, lines = len({cue.speaker for cue in cues}) > 1, ["WEBVTT", ""]
    for cue in sorted(cues):
        text = "\n".join(escape(line, quote=False) for line in _lines(cue))
        voice = f"<v {escape(cue.speaker, quote=False)}>" * named
        lines += [f"{_clock(cue.start, '.')} --> {_clock(cue.end, '.')}", voice + text, ""]
    write_lines(path, lines)
