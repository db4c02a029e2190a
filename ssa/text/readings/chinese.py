"""Mandarin: words from jieba, pinyin with tones from pypinyin, and the words' frequencies from wordfreq."""

import functools
import re
from collections.abc import Iterator

import pypinyin
import rjieba
import wordfreq
from pypinyin.contrib.tone_convert import to_finals_tone3, to_initials

from ssa.text.orthography.scripts import CHARACTERS
from ssa.text.readings import Phones

_CHINESE = re.compile(f"[{CHARACTERS}]+")
_VOCABULARY, _MOST_READINGS = 60_000, 3


def _phones(syllable: str) -> Phones:
    """An initial, if it has one, and a final with its tone: `zh ong1`. The neutral tone is 5."""
    final = to_finals_tone3(syllable, v_to_u=True, neutral_tone_with_five=True)
    return tuple(filter(None, (to_initials(syllable), final))) if final else (f"en{syllable[-1]}",)  # as in 嗯


def _pinyin(word: str, *, every: bool = False) -> list[list[str]]:
    if not _CHINESE.fullmatch(word):
        return []
    found = pypinyin.pinyin(word, pypinyin.Style.TONE3, heteronym=every, errors="ignore", neutral_tone_with_five=True)
    return found if len(found) == len(word) else []


class Chinese:
    unit = "syllable"

    def words(self, run: str) -> list[str]:
        return list(rjieba.cut(run, False))

    def read(self, text: str) -> Iterator[tuple[str, Phones]]:
        return ((word, sum((_phones(own[0]) for own in _pinyin(word)), ())) for word in self.words(text))

    def readings(self, word: str) -> list[Phones]:
        """Only a character by itself has several: a longer word settles them."""
        syllables = _pinyin(word, every=len(word) == 1)
        if len(syllables) == 1:
            return list(map(_phones, syllables[0][:_MOST_READINGS]))
        return [sum((_phones(own[0]) for own in syllables), ())] if syllables else []

    def syllables(self, phones: Phones) -> list[str]:
        return re.findall(r"\D+\d", "".join(phones))

    @functools.cache  # noqa: B019 (there is one of these)
    def frequencies(self) -> dict[str, float]:
        commonest = list(wordfreq.get_frequency_dict("zh").items())[:_VOCABULARY]
        return {word: share for word, share in commonest if _pinyin(word)}


load = Chinese
