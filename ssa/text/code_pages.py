"""Reading text that is not Unicode, where there is no doubt about what it says."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ssa.text.languages import subtags


class Habit(NamedTuple):
    pages: tuple[str, ...]  # the usual one first
    letters: str = ""  # the common ones outside ASCII, where the pages cannot be told apart without them
    margin: int = 1  # by which another page must fit better than the usual one


_CENTRAL, _WESTERN = ("cp1250", "iso8859-2"), ("cp1252", "mac-roman", "cp850")
_HABITS = {
    "en de fr es pt it nl da nb nn sv fi is fo ca gl eu af ga gd lb sq id ms sw": Habit(_WESTERN),
    "cs sk": Habit(_CENTRAL, "áäčďéěíĺľňóôŕřšťúůýž"),
    "pl": Habit(_CENTRAL, "ąćęłńóśźż"),
    "sl hr bs": Habit(_CENTRAL, "čćđšž"),
    "hu ro": Habit(_CENTRAL),
    "ru uk be bg mk": Habit(("cp1251", "koi8-u", "cp866"), "оеаинтсрвлкмдпі", 4),
    "sr": Habit(("cp1251", "cp1250")),
    "el": Habit(("cp1253", "iso8859-7")),
    "tr": Habit(("cp1254",)),
    "et lt lv": Habit(("cp1257",)),
    "he": Habit(("cp1255",)),
    "ar fa ur": Habit(("cp1256",)),
    "vi": Habit(("cp1258",)),
    "th": Habit(("cp874",)),
    "ja": Habit(("cp932", "euc-jp")),
    "ko": Habit(("cp949",)),
    "zh": Habit(("gb18030",)),
    "yue zh-tw zh-hk zh-hant": Habit(("big5hkscs",)),
}
_LIKELY = (
    "cp1252",
    "cp1250",
    "iso8859-2",
    "iso8859-15",
    "cp1251",
    "koi8-u",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp1255",
    "cp1256",
)
_OTHERS = ("mac-roman", "cp850", "cp866", "cp932", "gb18030", "cp949")
_STRETCH = re.compile(r"[A-Za-z]?[^\x00-\x7f]+(?=([A-Za-z]?))")
_NEVER_WRITTEN = re.compile("[\x80-\x9f⌠⌡─-▟■]")  # control signs, and those for drawing boxes
_INSIDE_WORDS = "’‘´–—…·\xad\xa0"
_SAMPLE = 20_000  # stretches that are judged


def _script(character: str) -> str:
    return "LATIN" if character in "ªºµ" else unicodedata.name(character, "?").split()[0]


def _is_odd(before: str, character: str, after: str) -> bool:
    """Would nobody write this here?"""
    if unicodedata.category(character) in ("Cc", "Co") or character in "ˆ˜ˇ˘˙˛˝¨¸¯¤¦¬ƒ" or "｡" <= character <= "ﾟ":
        return True
    if character >= "\u2e80" or before >= "\u2e80" or unicodedata.category(character)[0] == "M":
        return False  # East Asian text has no spaces to go by
    if not character.isalpha():
        inside = before.isalpha() and after.isalpha() and character not in _INSIDE_WORDS
        return inside or (before.isalpha() and character in "‚„")
    return before.isalpha() and (_script(before) != _script(character) or (before.islower() and character.isupper()))


def _misfit(text: str, letters: str = "") -> tuple[float, int]:
    """The share of its characters outside ASCII that are odd, and a count that also takes in uncommon letters."""
    odd = uncommon = total = 0
    for _, match in zip(range(_SAMPLE), _STRETCH.finditer(text)):
        stretch = f" {match[0]}{match[1]} "
        odd += sum(map(_is_odd, stretch, stretch[1:], stretch[2:])) + len(re.findall("[À-ÖØ-öø-ž]{5}", stretch))
        outside = [character for character in stretch.lower() if not character.isascii()]
        uncommon += sum(character.isalpha() and character not in letters for character in outside) if letters else 0
        total += len(outside)
    return odd / max(total, 1), 3 * odd + uncommon


def _readings(data: bytes, pages: Sequence[str]) -> dict[str, str]:
    """Each distinct reading, with the first page that gives it."""
    readings: dict[str, str] = {}
    for page in pages:
        try:
            readings.setdefault(data.decode(page), page)
        except UnicodeDecodeError:
            continue
    return readings


def _habit(language: str | None) -> Habit | None:
    first, *rest = subtags(language or "und")
    by_code = {code: habit for codes, habit in _HABITS.items() for code in codes.split()}
    return next((by_code[code] for code in (*(f"{first}-{tag}" for tag in rest), first) if code in by_code), None)


def _is_possible(text: str) -> bool:
    """Japanese and Chinese do use such signs, as dashes and as bullets."""
    return not _NEVER_WRITTEN.search(text) or bool(re.search("[\u3040-\ud7af]", text))


def settled(data: bytes, language: str | None, neighbours: str | None = None) -> str | None:
    """The code page, if those of the language leave one likely reading, or else if all likely pages agree on it.

    Args:
        neighbours: The page of the files beside this one. It is taken unless another reads better.
    """
    habit = _habit(language)
    margin = habit.margin if habit else 1
    readings = _readings(data, habit.pages if habit else _LIKELY)
    misfits = {text: _misfit(text, habit.letters if habit else "") for text in readings if _is_possible(text)}
    theirs = next(iter(_readings(data, [neighbours] if neighbours else [])), None)
    if theirs in misfits and misfits[theirs][1] - min(count for _, count in misfits.values()) < margin:
        return neighbours
    likely = {text: count for text, (share, count) in misfits.items() if share <= 0.05}
    if not habit:
        agreed = next(iter(likely)) if len(likely) == 1 else None
        # In any other script, the only likely reading may still be that of an East Asian page.
        return readings[agreed] if agreed and all(_script(c) == "LATIN" for c in set(agreed) if c.isalpha()) else None
    if not likely:
        return None
    usual, best = next(iter(likely)), min(likely, key=likely.__getitem__)
    return readings[best] if best == usual or likely[usual] - likely[best] >= margin else None


def choices(line: bytes, language: str | None) -> str:
    """A line's likeliest readings, each with the key that gives it."""
    habit = _habit(language)
    first = next((place for place, byte in enumerate(line) if byte > 127), 0)
    readings = _readings(line, (*(habit.pages if habit else ()), *_LIKELY, *_OTHERS))
    ranked = sorted(readings, key=lambda text: (not _is_possible(text), _misfit(text)[0] > 0.05))
    return ", ".join(
        f"encoding={readings[text]} gives {text[max(0, first - 15) :][:40].strip()!r}" for text in ranked[:5]
    )
