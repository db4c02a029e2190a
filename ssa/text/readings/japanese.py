"""Japanese: words and readings from Sudachi's dictionary, and their frequencies from wordfreq."""

import functools
import re
import threading
import unicodedata
from collections import Counter
from collections.abc import Iterator

import sudachipy
import wordfreq

from ssa.text.orthography.scripts import CHARACTERS
from ssa.text.readings import Phones

# Both are a mora by themselves. The mark of a syllabic sound makes them the nucleus of one, as a vowel is.
NASAL, STOP = "ɴ̩", "ʔ̩"
_VOWELS = ("a", "i", "u", "e", "o")
_CONSONANTS = {"y": "j", "r": "ɾ", "g": "ɡ", "v": "b"}
_BEFORE_A_VOWEL = {"si": "ɕ", "ti": "tɕ", "tu": "ts", "hu": "ɸ", "zi": "dʑ", "di": "dʑ", "du": "z", "wo": ""}
_PARTICLES = {"は": "ワ", "へ": "エ"}
_COMMONER = {"私": "ワタシ", "日本": "ニホン"}  # than the formal readings that the dictionary prefers
_JAPANESE = re.compile(f"[{CHARACTERS}]+")
_KANA = re.compile("[ぁ-ゖァ-ヺー]+")
_VOCABULARY, _MOST_READINGS = 60_000, 4
_LONGEST = 4000  # characters; Sudachi refuses much more at once


def _with_small_kana(phones: list[str], name: str) -> None:
    """It replaces the vowel before it, as in キャ and ファ, or lengthens it."""
    if not phones or phones[-1] not in _VOWELS or phones[-1] == name:
        phones.append(name[-1])
        return
    vowel = phones.pop()
    has_onset = bool(phones) and phones[-1] not in (*_VOWELS, NASAL, STOP)
    if not has_onset and vowel in "iu":
        phones.append("j" if vowel == "i" else "w")
    elif has_onset and name[0] == "y" and phones[-1] not in ("ɕ", "tɕ", "dʑ") and phones[-1][-1] != "ʲ":
        phones[-1] += "ʲ"
    phones.append(name[-1])


def phones_of(kana: str, *, is_verb: bool = False) -> Phones:
    """A long vowel is two of them, so that each mora has one. The う that ends a verb lengthens none."""
    phones: list[str] = []
    for place, character in enumerate(kana if _KANA.fullmatch(kana) else ""):
        *kind, name = unicodedata.name(character).lower().split()  # such as "katakana letter small ya"
        last = phones[-1] if phones else ""
        if character == "ー":
            phones += [last] * (last in _VOWELS)
        elif "small" in kind and name == "tu":
            phones.append(STOP)
        elif "small" in kind and name[0] != "k":
            _with_small_kana(phones, name)
        elif name == "n":
            phones.append(NASAL)
        elif (last, name) in (("o", "u"), ("e", "i")) and not (is_verb and (name == "i" or place == len(kana) - 1)):
            phones.append(last)
        else:
            phones += filter(None, (_BEFORE_A_VOWEL.get(name, _CONSONANTS.get(name[:-1], name[:-1])), name[-1]))
    return tuple(phones)


def _reading(morpheme: sudachipy.Morpheme) -> Phones:
    word, kind = morpheme.surface(), morpheme.part_of_speech()
    kana = _PARTICLES.get(word) if kind[0] == "助詞" else _COMMONER.get(word)
    is_verb = kind[0] == "動詞" and not kind[5].startswith("意志")
    return () if kind[0] in ("補助記号", "空白") else phones_of(kana or morpheme.reading_form(), is_verb=is_verb)


class Japanese:
    unit = "mora"

    def __init__(self) -> None:
        import sudachidict_core  # noqa: F401 (so that its absence is named)

        self._dictionary, self._lock = sudachipy.Dictionary(), threading.Lock()
        self._tokenizer = self._dictionary.tokenizer(sudachipy.SplitMode.A)

    def read(self, text: str) -> Iterator[tuple[str, Phones]]:
        for start in range(0, len(text), _LONGEST):
            with self._lock:  # a tokenizer serves one thread at a time
                found = [(one.surface(), _reading(one)) for one in self._tokenizer.tokenize(text[start:][:_LONGEST])]
            yield from (pair for pair in found if pair[0])

    def words(self, run: str) -> list[str]:
        return [word for word, _ in self.read(run)]

    def readings(self, word: str) -> list[Phones]:
        """The readings of names count only for a word that is nothing else."""
        parts = [phones for _, phones in self.read(word)]
        entries = [one for one in self._dictionary.lookup(word) if one.part_of_speech()[1] != "固有名詞"]
        listed = Counter(map(_reading, entries))
        alone = [sum(parts, ())] if all(parts) and (len(parts) == 1 or not listed) else []
        found = dict.fromkeys([*alone, *(phones for phones, _ in listed.most_common())])
        return list(filter(None, found))[:_MOST_READINGS]

    def syllables(self, phones: Phones) -> list[str]:
        return re.findall(f".*?(?:[aiueo]|{NASAL}|{STOP})", "".join(phones))

    @functools.cache  # noqa: B019 (there is one of these)
    def frequencies(self) -> dict[str, float]:
        """wordfreq cuts some words otherwise than Sudachi does, and their parts then inherit their share."""
        shares: Counter[str] = Counter()
        for word, share in list(wordfreq.get_frequency_dict("ja").items())[:_VOCABULARY]:
            if _JAPANESE.fullmatch(word):
                for part in [word] if len(self._dictionary.lookup(word)) else self.words(word):
                    shares[part] += share  # type: ignore[assignment]
        return {word: share for word, share in shares.items() if self.readings(word)}


load = Japanese
