"""How a language is written: what a model needs to read text as its training transcripts were read."""

import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ssa.text import readings
from ssa.text.languages import subtags
from ssa.text.orthography import scripts, tones
from ssa.text.orthography.letters import Cut, LetterTable, MissingLetterError, Rule, by_letters

APOSTROPHES = "'’‘ʼ`´′"
CLAUSE_SIGNS = ":?!"  # which some alphabets use as letters: for length, the glottal stop, a click
_SAME_SIGNS = dict.fromkeys(APOSTROPHES, "'") | dict.fromkeys("‐‑", "-") | {"\xad": "", "\u200b": " ", "İ": "i"}
_NEVER_PUNCTUATION = re.compile(f"[{tones.TONE_LETTERS}꞉꞊˞˭׳״]")  # and the Hebrew geresh
_DOTLESS = {"tr", "az", "crh", "gag"}  # languages in which I and İ are the capitals of ı and i


def has_dotless_i(language: str) -> bool:
    return subtags(language)[0] in _DOTLESS


@dataclass(frozen=True)
class Orthography:
    """Which signs belong to words, whether case matters, how text is cut, and how a new word is pronounced.

    Training learns one from the transcripts, and stores it with the model as `model.orthography`.

    Attributes:
        language: `und` if none was named and the text is not English.
        pronounced_by: For words that no lexicon has: `espeak`, `letters`, `table` (the `rules`), `analogy` with the
            lexicon's words, the language's `dictionary`, or a library's rules, such as `epitran:swa-Latn`.
        signs: Those that belong to words. Letters, marks, digits, tone letters and the apostrophe always do.
        endings: Where a `:`, `?` or `!` among the `signs` still is a letter at the end of a word, such as `a:`.
        punctuation: Signs that would belong to words, and that the user has ruled out.
        capitals: Those that are letters of their own. Other capitals are read as small letters.
        tone_digits: Whether a digit in a word is the tone of its syllable, rather than a sound.
        spaced: False if words are not set apart by spaces, so that they have to be found.
        apostrophe: The form in which it is written.
        usual_case: The words that are usually written with a capital, such as names.
        quoted: Words that stand next to a single quotation mark in the transcripts, and elsewhere without one.
        is_settled: It has been learned, so more text does not change it.
        is_of_format_2: The model was stored before there were orthographies, and reads text as it did then.
    """

    language: str = "en"
    pronounced_by: str = "espeak"
    rules: tuple[Rule, ...] = ()
    signs: str = ""
    endings: tuple[str, ...] = ()
    punctuation: str = ""
    capitals: str = ""
    tone_digits: bool = True
    spaced: bool = False
    apostrophe: str = "'"
    usual_case: dict[str, str] = field(default_factory=dict, repr=False)
    quoted: tuple[str, ...] = field(default=(), repr=False)
    is_settled: bool = False
    is_of_format_2: bool = False

    @property
    def code(self) -> str:
        """The language without its region."""
        return subtags(self.language)[0]

    @property
    def is_phonemic(self) -> bool:
        """Are words pronounced as they are spelled? Then digits and apostrophes in them are letters."""
        return self.pronounced_by in ("letters", "table")

    @property
    def dictionary(self) -> readings.Dictionary | None:
        return readings.dictionary(self.code) if self.pronounced_by == "dictionary" else None

    @cached_property
    def _folding(self) -> dict[int, str]:
        same = _SAME_SIGNS | ({"I": "ı"} if self.language != "en" and has_dotless_i(self.language) else {})
        return {ord(sign): plain for sign, plain in same.items() if sign not in self.signs + self.capitals}

    def plain(self, text: str) -> str:
        """The form in which words are compared: in small letters, with one kind of apostrophe and hyphen."""
        text = text.translate(self._folding)
        return "".join(c if c in self.capitals else c.lower() for c in text) if self.capitals else text.lower()

    def written(self, word: str) -> str:
        """A plain word as the transcripts would have it."""
        return self.usual_case.get(word, word).replace("'", self.apostrophe)

    def gaps(self, words: Sequence[str]) -> list[str]:
        """What stands before each word: a space, or nothing where the script has none."""
        return [
            " " * (self.spaced or not one or not scripts.touch(one, other)) for one, other in zip(["", *words], words)
        ]

    def join(self, words: Sequence[str]) -> str:
        return "".join(gap + word for gap, word in zip(self.gaps(words), words)).lstrip(" ")

    def scored_units(self, words: Iterable[str]) -> list[str]:
        """The words; but their characters where the writer sets none apart, and a program has guessed them."""
        return list(words) if self.spaced else [unit for word in words for unit in scripts.as_characters(word)]

    def is_letter(self, character: str) -> bool:
        """Does it belong to a word, at least between two others?"""
        if unicodedata.category(character)[0] in "LMN" or character in "'\u200c\u200d":
            return character not in self.punctuation
        is_certain = not self.is_of_format_2 and _NEVER_PUNCTUATION.match(character)
        return character in self.signs or (bool(is_certain) and character not in self.punctuation)

    def words_in(self, run: str, known: Container[str]) -> Iterable[str]:
        """The words of a run of some script that has no spaces."""
        if self.is_of_format_2:
            return scripts.by_longest_match(run, known)
        return self.dictionary.words(run) if self.dictionary else scripts.segment(run, known)

    @cached_property
    def _table(self) -> LetterTable:
        return LetterTable(self.rules, self.code)

    def cut(self, word: str) -> Cut:
        """The runs of letters in a word, with their phones. For one that `is_phonemic`.

        Raises:
            MissingLetterError: The table has no rule for one of the letters.
        """
        spell = self._table if self.rules else by_letters
        return spell(word, tone_digits=self.tone_digits)

    def features_of(self, phone: str) -> tones.Features:
        """eSpeak NG's long vowels stay sounds of their own, since they often differ in quality too."""
        features = tones.features_of(phone, self.code)
        if self.is_of_format_2 or (self.pronounced_by == "espeak" and not features.tone):
            return tones.Features(phone, "", "")
        return features

    def without_tone(self, word: str) -> str:
        """Also without the letters that the table gives a tone and no sound, as Hmong's final consonants have."""
        with suppress(MissingLetterError):
            matches = list(self._table.matches(word)) if self.rules else [(word, ())]
            word = "".join(letters for letters, phones in matches if not (phones and all(map(tones.is_tone, phones))))
        return tones.without_tone(word, self.code, digits=self.tone_digits)

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Orthography":
        rules = tuple(Rule(spelling, *map(tuple, rest)) for spelling, *rest in fields["rules"])
        fields = fields | {"rules": rules, "endings": tuple(fields["endings"]), "quoted": tuple(fields["quoted"])}
        return cls(**fields)
