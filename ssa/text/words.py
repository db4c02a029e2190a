"""From text as people write it to the words that were said."""

import re
import unicodedata
from collections.abc import Container, Iterator
from typing import NamedTuple

from num2words import num2words

UNKNOWN = "<unk>"  # any stretch of speech or noise that is not spelled out
_SILENT = {"<s>", "</s>", "<sil>", "!sil", "<eps>", "[silence]"}
_TAG = re.compile(r"<[^<>]+>|\[[^\[\]]+\]|\+\+.+\+\+")
_BRACKETED = re.compile(r"<[^<>\s][^<>]*>|\[[^\[\]]+\]")  # a tag that may hold spaces, or touch a word
_TYPED = re.compile(rf"(?:{_BRACKETED.pattern}|\S)+")
_PLAIN = str.maketrans(dict.fromkeys("’‘ʼ`´′", "'") | dict.fromkeys("‐‑", "-") | {"\xad": "", "\u200b": " "})
_QUOTED = re.compile(r"(?<![\w'])'(?=\w)(.*?\S)'(?!\w)")
_SPOKEN_SIGNS = "&%$€£¥@+=°"
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f"
_PIECE = re.compile(rf"([{_UNSPACED}]+)|(\d+(?:[.,]\d+)*(?:st|nd|rd|th)?(?![^\W\d{_UNSPACED}]))|([^{_UNSPACED}]+)")
_LONGEST_WORD = 12  # characters, in scripts without spaces


def plain(word: str) -> str:
    """The form in which words are compared: lower case, with one kind of apostrophe and hyphen."""
    return word.lower() if word.isascii() and "`" not in word else word.translate(_PLAIN).replace("İ", "i").lower()


def _in_word(character: str) -> bool:
    return unicodedata.category(character)[0] in "LMN" or character in "'\u200c\u200d"


class Written(NamedTuple):
    """A piece of text between spaces, or several that are read together, such as `£20 million`."""

    typed: str  # with its case and punctuation
    readings: tuple[tuple[str, ...], ...]  # as plain words, the likeliest first; `((),)` if it is not spoken


class Tokenizer:
    """Splits text into `plain` words, preferring the forms that a lexicon knows."""

    def __init__(self, known: Container[str] = (), language: str = "en") -> None:
        self._known, self._language = known, language.split("-")[0]
        self._seen: dict[str, tuple[str, ...]] = {}

    def __call__(self, text: str) -> list[str]:
        """The likeliest reading of each piece, end to end."""
        return [word for piece in self.written(text) for word in piece.readings[0]]

    def written(self, text: str) -> list[Written]:
        typed = _TYPED.findall(unicodedata.normalize("NFC", text))
        joined = " ".join(plain("_".join(piece.split())).replace(" ", "\t") for piece in typed)
        chunks = (_QUOTED.sub(self._unquoted, joined) if "'" in joined else joined).split(" ")
        return [Written(piece, self._readings(chunk)) for piece, chunk in zip(typed, chunks)]

    def _readings(self, chunk: str) -> tuple[tuple[str, ...], ...]:
        if chunk not in self._seen:
            parts = _BRACKETED.sub(r" \g<0> ", chunk).split()
            self._seen[chunk] = tuple(word for part in parts for word in self._split(part))
        if self._language == "en" and (year := re.fullmatch(r"\W*(1[1-9]\d\d)\W*", chunk)):
            return self._seen[chunk], tuple(self(num2words(int(year[1]))))
        return (self._seen[chunk],)

    def _unquoted(self, match: re.Match[str]) -> str:
        """An apostrophe that begins a known word, as in 'em, opens no quotation."""
        return match[0] if "'" + re.split(r"\W", match[1])[0] in self._known else match[1]

    def _split(self, chunk: str) -> Iterator[str]:
        if chunk in _SILENT:
            return
        if _TAG.fullmatch(chunk.rstrip(".,;:!?")):
            yield UNKNOWN
            return
        inside = [i for i, character in enumerate(chunk) if _in_word(character) or character in _SPOKEN_SIGNS]
        core = chunk[inside[0] : inside[-1] + 1] if inside else ""
        for form in (core, f"{core}.", chunk):
            if core and form in self._known and (form == core or "." in core):
                yield form
                return
        for part in self._parts(core):
            for unspaced, numeral, other in [("", "", part)] if part in self._known else _PIECE.findall(part):
                if unspaced:
                    yield from self._segment(unspaced)
                elif numeral:
                    yield from self._spell(numeral)
                elif other.strip("'\u200c\u200d\ufe0f"):  # the joiners of an emoji are no word
                    yield other

    @staticmethod
    def _parts(core: str) -> list[str]:
        """Cut at hyphens and other punctuation, though not inside a number."""
        spaced = []
        for i, character in enumerate(core):
            in_number = character in ".," and core[i - 1].isdigit() and core[i + 1 : i + 2].isdigit()
            sign = f" {character} " if character in _SPOKEN_SIGNS else " "
            spaced.append(character if _in_word(character) or in_number else sign)
        return "".join(spaced).split()

    def _segment(self, run: str) -> Iterator[str]:
        """Take the longest known word each time, or else one character with its marks."""
        while run:
            size = next((n for n in range(min(len(run), _LONGEST_WORD), 1, -1) if run[:n] in self._known), 1)
            while size < len(run) and unicodedata.category(run[size])[0] == "M":
                size += 1
            yield run[:size]
            run = run[size:]

    def _spell(self, numeral: str) -> list[str]:
        """Spell a number out. A form that might be misread here is left for eSpeak NG to pronounce."""
        digits, kind = numeral, "cardinal"
        if self._language == "en":
            if numeral[-1].isalpha():
                digits, kind = numeral[:-2], "ordinal"
            elif re.fullmatch(r"1[1-9]\d\d", numeral):
                kind = "year"
            if re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d+)?", digits):
                digits = digits.replace(",", "")
        if len(digits) > 1 and digits.isdigit() and (digits[0] == "0" or len(digits) > 12):
            return [word for digit in digits for word in self._spell(digit)]
        if not re.fullmatch(r"\d+(\.\d+)?" if (self._language, kind) == ("en", "cardinal") else r"\d+", digits):
            return [numeral]
        try:
            return self(num2words(float(digits) if "." in digits else int(digits), lang=self._language, to=kind))
        except (NotImplementedError, OverflowError):
            return [numeral]
