"""SubRip and WebVTT, and the like cues that Whisper prints: `[00:00.000 --> 00:07.000] text`."""

import html
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

from ssa.errors import InputError
from ssa.storage.files import write_lines
from ssa.text.orthography.markup import ends_sentence
from ssa.text.reading import read_text
from ssa.transcript.cutting import runs_of
from ssa.transcript.tiers import Interval, Seconds, Tier, clock_seconds, interval, tiers_by_speaker
from ssa.transcript.transcript import Transcript
from ssa.transcript.words import Turn, Word, as_tokens, joined

_TIME = r"(?:\d{1,4}:)?\d\d?:\d\d?(?:[.,]\d{1,9})?"
TIMING = re.compile(rf"(\[)?({_TIME})\s*(?:[-–—]{{1,3}} ?>|→)\s*({_TIME})(?(1)\](.*)|(?:\s.*)?)")
_LIKE_TIMING = re.compile(r"\W?\d+:\d\d[\d:.,]*\s*-+>|[\d:]+:\d\d[.,]\d{3}\b|.*-->\s*\d+:\d")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*)?\s([^<>]*)>", re.IGNORECASE)
_WORD_TIME = re.compile(r"<\d[\d:.]*>")
_MARKUP = re.compile(
    rf"<rt>[^<>]*|</?(?:[biucvs]|font|lang|ruby|rt|span)(?:[.\s][^<>]*)?>|{_WORD_TIME.pattern}|\{{\\[^{{}}]*\}}|\{{/?[biu]\}}",
    re.IGNORECASE,
)
_NO_CUE = re.compile(r"(?:NOTE|STYLE|REGION)(?:\s|$)")
_LINE = 42  # characters, and a cue has two lines
_LONGEST, _PAUSE = 7.0, 0.7  # seconds of a cue, and of a pause that ends one
_JOINER = "\u2060"


def _cue_lines(lines: list[str], *, numbered: bool, web: bool, last: bool) -> list[str]:
    """Of the lines between two timings, those that are neither the next cue's name nor comments."""
    blocks = [block.split("\n") for block in re.split(r"\n{2,}", "\n".join(["", *lines]).rstrip("\n"))]
    named = web and len(blocks) > 1 and len(blocks[-1]) == 1 and bool(lines[-1])
    if not last and (named or (numbered and blocks[-1][-1].isdecimal())):
        blocks[-1].pop()
    kept = blocks[:1] + [block for block in blocks[1:] if block and not (web and _NO_CUE.match(block[0]))]
    return [line for block in kept for line in block if line]


def _voices(text: str) -> Iterator[tuple[str | None, str]]:
    first, *others = _VOICE.split(text)
    for speaker, said in zip([None, *others[::2]], [first, *others[1::2]]):
        words = html.unescape(_MARKUP.sub("", re.sub(r"\\[Nn]|<br ?/?>", " ", said))).split()
        if words:
            yield html.unescape(speaker).strip() if speaker else None, " ".join(words)


def parse_subtitles(text: str, path: Path) -> list[Tier]:
    """A tier for each voice."""
    lines = [line.strip() for line in text.split("\n")]
    timings = {place: match for place, line in enumerate(lines) if (match := TIMING.fullmatch(line))}
    for place, line in enumerate(lines):
        if place not in timings and _LIKE_TIMING.match(line):
            raise InputError(
                f"{path}, line {place + 1}: cannot read {line[:60]!r}. Write 00:01:02,500 --> 00:01:04,000."
            )
    head = [line for line in lines[: min(timings, default=len(lines))] if line]
    web = any(line.upper().startswith("WEBVTT") for line in head)
    if head and not timings and not web:
        raise InputError(f"{path} holds no cues. Start each with a line such as 00:01:02,500 --> 00:01:04,000.")
    numbered, rolling = bool(head) and head[-1].isdecimal(), "<c>" in text and bool(_WORD_TIME.search(text))
    cues: list[tuple[str | None, Interval]] = []
    shown = ""
    for (place, timing), following in zip(timings.items(), [*list(timings)[1:], len(lines)]):
        said = _cue_lines(lines[place + 1 : following], numbered=numbered, web=web, last=following == len(lines))
        if rolling and said:  # YouTube's captions show the line before once more
            said, shown = said[said[0] == shown :], _MARKUP.sub("", said[-1]).strip()
        try:
            start, end = clock_seconds(timing[2]), clock_seconds(timing[3])
        except ValueError:
            raise InputError(
                f"{path}, line {place + 1} has 60 or more minutes or seconds. Correct its times."
            ) from None
        for speaker, words in _voices(" ".join([timing[4] or "", *said])):
            cues.append((speaker, interval(f"{path}, line {place + 1}", start, end, words)))
    return tiers_by_speaker(cues)


def read_subtitles(path: Path, encoding: str | None = None) -> list[Tier]:
    return parse_subtitles(read_text(path, encoding), path)


def _cues(transcript: Transcript) -> list[Turn]:
    """Of the words that were found. A cue ends with a sentence, at a pause, or when it is full."""

    def continues(run: Sequence[Word], word: Word) -> bool:
        first, last, next_ = as_tokens([run[0], run[-1], word])
        fits = next_.end - first.start <= _LONGEST and len(textwrap.wrap(joined([*run, word]), _LINE)) <= 2
        is_ended = ends_sentence(last.text) or ends_sentence(joined(run))
        return fits and not is_ended and next_.start - last.end < _PAUSE

    cues = []
    for turn in transcript.timed_turns():
        for run in runs_of([word for word in turn.words if word.found], continues):
            cues.append(Turn(turn.speaker, as_tokens(run)[0].start, as_tokens(run)[-1].end, tuple(run)))
        cues += [turn] * all(word.confidence and not word.found for word in turn.words)  # it was never aligned
    return sorted(cues, key=lambda cue: (cue.start, cue.end, cue.text))


def _clock(time: Seconds, mark: str) -> str:
    seconds, thousandths = divmod(round(1000 * time), 1000)
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}{mark}{thousandths:03d}"


def _lines(cue: Turn) -> list[str]:
    return textwrap.wrap(cue.text, _LINE, break_on_hyphens=False)


def write_srt(path: Path, transcript: Transcript) -> None:
    """SRT has no escapes, so an invisible character keeps a player from taking text for a tag or a time."""

    def blocks() -> Iterator[str]:
        for number, cue in enumerate(_cues(transcript), 1):
            yield from (str(number), f"{_clock(cue.start, ',')} --> {_clock(cue.end, ',')}")
            yield from (re.sub(r"[<{]|--(?=>)", rf"\g<0>{_JOINER}", line) for line in _lines(cue))
            yield ""

    write_lines(path, blocks())


def write_vtt(path: Path, transcript: Transcript) -> None:
    """Speakers are named if there are several."""
    named, lines = len(transcript.speakers) > 1, ["WEBVTT", ""]
    for cue in _cues(transcript):
        text = "\n".join(html.escape(line, quote=False) for line in _lines(cue))
        voice = f"<v {html.escape(cue.speaker, quote=False)}>" * named
        lines += [f"{_clock(cue.start, '.')} --> {_clock(cue.end, '.')}", voice + text, ""]
    write_lines(path, lines)
