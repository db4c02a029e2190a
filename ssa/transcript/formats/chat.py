"""CHAT, the format of CLAN, CHILDES and TalkBank: lines such as `*MOT:\\tmore juice ? •1200_2400•`.

What is taken is what can be heard: with repetitions, fillers and fragments, and without what a transcriber added.
"""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ssa.errors import InputError
from ssa.text.reading import read_text
from ssa.transcript.tiers import ANY_SOUND, Interval, Tier, interval, open_ended, tiers_by_speaker, untimed

_MAIN_LINE = re.compile(r"\*([^\s:]+)\s*:(.*)", re.DOTALL)
# Milliseconds between two control signs, which CLAN shows as bullets. Old files name the sound too.
_BULLET = re.compile(r'[\x15•·](?:%\w+:"[^"]{0,300}"_)?(\d{1,12})_(\d{1,12})-?[\x15•·]')
_REPEATED = re.compile(r"(?:<([^<>]*)>|(?<!\S)([^\s<>\[\]]+))\s*\[x (\d\d?)\]")
_UNSPOKEN = re.compile(r"\[[^\[\]]*\]|\x15[^\x15]*\x15|\([\d:.]+\)|[<>‹›]")  # comments, pictures, pauses and scopes
_SILENT_WORD = re.compile(r"0|&[=*{}]|[+#]")  # omitted; an action or another's word; a link between utterances
_NOT_UNDERSTOOD = re.compile(r"(?:xxx?|yyy?|www)(?:@.*)?")
# What a word has beside its sounds: the sign of a filler or a fragment, its kind, omitted letters, and prosody.
_IN_WORD = re.compile(r"^&[-+~]?|[@$].*|\([^()]*\)|[:^ˈˌ↑↓⇗↗→↘⇘∞≈≋≡∙⌈⌉⌊⌋∆∇⁎⁇°◉▁▔☺♋∬Ϋ∮§↻‡„≠]")


class _Said(NamedTuple):
    speaker: str
    text: str
    timed: Interval | None


def _word(typed: str) -> str:
    if _SILENT_WORD.match(typed):
        return typed[-1] * (typed[0] == "+" and typed[-1] in ".?!")
    if _NOT_UNDERSTOOD.fullmatch(typed):
        return ANY_SOUND
    return re.sub("[+_↫]", " ", _IN_WORD.sub("", typed))


def _audible(typed: str) -> str:
    typed = _REPEATED.sub(lambda match: f" {match[1] or match[2] or ''} " * int(match[3]), typed)
    text = " ".join(" ".join(map(_word, _UNSPOKEN.sub(" ", typed).split())).split())
    return re.sub(r" (?=[.,;?!](?: |$))", "", text)


def _entries(text: str) -> Iterator[tuple[int, str]]:
    """Headers, main lines and dependent tiers, each with its first line's number and the lines that continue it."""
    first, parts = 1, list[str]()
    for number, line in enumerate([*text.split("\n"), "@"], 1):
        if line.startswith(("@", "*", "%")) or re.match(r"\s+(?:@[A-Z]|[*%]\w+:\s)", line):
            yield first, " ".join(parts).strip()
            first, parts = number, []
        parts.append(line)


def _main_lines(path: Path, text: str) -> Iterator[_Said]:
    """Each bullet times the words since the last one."""
    for number, entry in _entries(text):
        if not entry or entry[0] in "@%":
            continue
        if not (line := _MAIN_LINE.fullmatch(entry)):
            raise InputError(
                f"{path}, line {number}: {entry[:40]!r} is not CHAT. Start speech with a code, as in *MOT:."
            )
        *parts, rest = _BULLET.split(line[2])
        for typed, start, end in zip(parts[::3], parts[1::3], parts[2::3]):
            timed = interval(f"{path}, line {number}", int(start) / 1000, int(end) / 1000, typed.strip())
            yield _Said(line[1], _audible(typed), timed if timed.end > timed.start else None)
        if re.search(r"\w", _audible(rest)):
            yield _Said(line[1], _audible(rest), None)


def _cues(path: Path, said: list[_Said]) -> Iterator[tuple[str, Interval]]:
    """Lines without times lie between their neighbours; where those leave no room, they overlap them."""
    groups = [list(group) for _, group in itertools.groupby(said, lambda line: line.timed is None)]
    for place, group in enumerate(groups):
        yield from ((line.speaker, line.timed._replace(text=line.text)) for line in group if line.timed)
        if group[0].timed:
            continue
        before = (groups[place - 1][-1].timed if place else None) or Interval(0.0, 0.0, "")
        after = (groups[place + 1][0].timed if place + 1 < len(groups) else None) or Interval(math.inf, math.inf, "")
        has_room = after.start > before.end
        start, end = (before.end, after.start) if has_room else (min(before[0], after[0]), max(before[1], after[1]))
        texts: dict[str, list[str]] = {}
        for line in group:
            texts.setdefault(line.speaker, []).append(line.text)
        yield from ((speaker, open_ended(path, start, end, " ".join(own))) for speaker, own in texts.items())


def read_chat(path: Path, encoding: str | None = None) -> list[Tier]:
    """A tier for each speaker's code. Without any times, it is one text."""
    said = list(_main_lines(path, read_text(path, encoding)))
    if any(line.timed for line in said):
        return tiers_by_speaker(_cues(path, said))
    speaker = said[0].speaker if len({line.speaker for line in said}) == 1 else None
    return [Tier("text", (untimed(" ".join(line.text for line in said)),), speaker=speaker)]


def linked_media(path: Path, encoding: str | None = None) -> list[str]:
    return [name.strip(' "') for name in re.findall(r"^@Media:\s*([^,\n]+)", read_text(path, encoding), re.MULTILINE)]
