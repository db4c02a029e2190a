"""Words and their pronunciations."""

import json
import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ssa import events
from ssa.errors import InputError
from ssa.storage.files import digest
from ssa.text import sphinx_english
from ssa.text.languages import subtags
from ssa.text.lexicon import g2p, phone_sets
from ssa.text.lexicon.dictionaries import PROBABILITY, read_rows
from ssa.text.lexicon.phone_sets import PhoneMap, Phones
from ssa.text.orthography.splitting import has_dotless_i
from ssa.text.orthography.words import UNKNOWN, Tokenizer, plain
from ssa.text.reading import written_in
from ssa.text.sphinx_english import ENGLISH

SILENCE, GARBAGE = "SIL", "SPN"
MADE_UP = ("espeak", "graphemes")
_FILLER = re.compile(r"(?i:sil|spn|nsn)|\+.+\+")
_FOREIGN_SHARE, _FEWEST_FOREIGN = 0.25, 4  # the CMU dictionary lacks 2% of English, and knows many foreign names
log = logging.getLogger(__name__)


class Pauses(NamedTuple):
    """A word's habit of pausing (Chen, Xu, Wu, Povey and Khudanpur, 2015)."""

    after: float = 0.5  # the probability of a pause after it
    with_pause_before: float = 1.0  # corrections to the previous word's probability
    without_pause_before: float = 1.0


def report_unpronounced(words: Iterable[str]) -> None:
    for word in words:
        events.caution(word, "this word has no pronunciation in the model's phones. Add it to the lexicon.")


@dataclass(frozen=True)
class Lexicon:
    """Pronunciations of `plain` words, and the means to make up those of other words."""

    entries: dict[str, list[str]]  # each variant as phones joined by spaces, the usual one first
    source: str = "file"  # file, espeak or graphemes
    language: str = "en-us"
    upper_case: bool = False  # how words are written in results
    probabilities: dict[str, list[float]] = field(default_factory=dict)  # of variants, where they differ
    pauses: dict[str, Pauses] = field(default_factory=dict)  # under "", those of any other word
    counts: dict[str, int] = field(default_factory=dict)  # of words in the training transcripts
    origin: str = ""  # a digest of the file that it was read from, which need then not be read again
    borrowed: dict[str, str] = field(default_factory=dict)  # another language's phones, for each of eSpeak NG's

    def pronunciations(self, word: str) -> list[tuple[Phones, float]]:
        """Variants with their probabilities. A word that has none is the garbage phone."""
        variants = self.entries.get(word, [GARBAGE])
        chances = self.probabilities.get(word) or [1.0] * len(variants)
        return [(tuple(variant.split()), chance) for variant, chance in zip(variants, chances)]

    def phones_of(self, words: Iterable[str]) -> list[str]:
        """The words in their usual pronunciations."""
        return [phone for word in words if word in self.entries for phone in self.entries[word][0].split()]

    def pauses_of(self, word: str) -> Pauses:
        return self.pauses.get(word) or self.pauses.get("") or Pauses()

    def display(self, word: str) -> str:
        if not self.upper_case:
            return word
        word = word.replace("i", "İ") if has_dotless_i(self.language) else word
        return word.upper() if word.isascii() else "".join(c if len(c.upper()) > 1 else c.upper() for c in word)

    @cached_property
    def tokenize(self) -> Tokenizer:
        return Tokenizer(self.entries, self.language, graphemes=self.source == "graphemes")

    @cached_property
    def phones(self) -> list[str]:
        """Without silence and garbage."""
        spoken = {phones for variants in self.entries.values() for phones in variants}
        return sorted(set(" ".join([*spoken, *self.borrowed.values()]).split()) - {GARBAGE})

    @cached_property
    def _from_ipa(self) -> PhoneMap:
        if self.borrowed:
            return {ipa: tuple(phones.split()) for ipa, phones in self.borrowed.items()}
        if self.source == "espeak":
            return {phone: (phone,) for phone in self.phones}
        if phone_sets.is_arpabet(self.phones):
            return phone_sets.arpabet_map(self.phones)
        words = list(self.entries)[:: 1 + len(self.entries) // 2000]
        known = [tuple(self.entries[word][0].split()) for word in words]
        return phone_sets.learn_map(list(zip(g2p.by_espeak(words, self.language), known)))

    def _guess(self, words: list[str]) -> list[Phones]:
        """In this lexicon's phones, unless it has none yet."""
        if self.source == "graphemes":
            return [g2p.by_letters(word, self.phones) for word in words]
        spoken = g2p.by_espeak(words, self.language)
        return [phone_sets.convert(ipa, self._from_ipa) for ipa in spoken] if self.entries or self.borrowed else spoken

    def covering(self, words: Iterable[str]) -> "Lexicon":
        """With pronunciations made up for the words that it lacks. Those that get none are reported."""
        missing = sorted(set(words) - self.entries.keys() - {UNKNOWN})
        if not missing:
            return self
        guesses = dict(zip(missing, self._guess(missing)))
        added = {word: [" ".join(phones)] for word, phones in guesses.items() if phones}
        if added and self.source == "file":
            log.info("eSpeak NG pronounced %d words that the lexicon lacks, such as %r.", len(added), min(added))
        report_unpronounced(sorted(guesses.keys() - added.keys()))
        larger = replace(self, entries=self.entries | added)
        if self.entries:
            larger.__dict__["phones"] = self.phones
        return larger

    def is_of(self, language: str) -> bool:
        """Dialects count as one language."""
        return subtags(language)[0] == subtags(self.language)[0]

    def is_foreign(self, words: Sequence[str]) -> bool:
        """Are these words plainly of another language than this whole dictionary's?"""
        missing = [word for word in words if word not in self.entries and word != UNKNOWN]
        return len(missing) > _FOREIGN_SHARE * len(words) and len(set(missing)) >= _FEWEST_FOREIGN

    def for_language(self, language: str) -> "Lexicon":
        """One without words, which pronounces those of `language` with the nearest of these phones."""
        is_arpabet = self.source == "file" and phone_sets.is_arpabet(self.phones)
        sounds = phone_sets.arpabet_map(self.phones, foreign=True) if is_arpabet else self._from_ipa
        return Lexicon({}, "espeak", language, borrowed={ipa: " ".join(phones) for ipa, phones in sounds.items()})

    def merged(self, other: "Lexicon", *, override: bool) -> "Lexicon":
        """With those entries of `other` that use only this lexicon's phones."""
        allowed = {*self.phones, GARBAGE}
        fitting = {
            word: variants
            for word, variants in other.entries.items()
            if (override or word not in self.entries) and variants != self.entries.get(word)
            if allowed.issuperset(" ".join(variants).split())
        }
        chances = {word: chance for word, chance in self.probabilities.items() if word not in fitting}
        chances |= {word: chance for word, chance in other.probabilities.items() if word in fitting}
        return replace(self, entries=self.entries | fitting, probabilities=chances) if fitting else self

    @cached_property
    def as_bytes(self) -> bytes:
        return json.dumps({name: getattr(self, name) for name in self.__dataclass_fields__}).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Lexicon":
        fields = json.loads(data)
        lexicon = cls(**fields | {"pauses": {word: Pauses(*values) for word, values in fields["pauses"].items()}})
        lexicon.__dict__["as_bytes"] = data
        return lexicon


def english_lexicon() -> Lexicon:
    """The CMU dictionary, with the counts that a general text would have."""
    return Lexicon(sphinx_english.pronunciations(), counts=sphinx_english.word_counts(), origin=ENGLISH)


def read_lexicon(path: Path | str, *, language: str = "en-us", encoding: str | None = None) -> Lexicon:
    """Read `word [probability] phone phone …` lines, in the manner of CMUdict, Kaldi, HTK or the Montreal aligner.

    `espeak` and `graphemes` name no file: they make pronunciations up, as eSpeak NG's or as the words' letters.
    `english` is the CMU dictionary, unless a file has that name.
    """
    if path in MADE_UP:
        return Lexicon({}, str(path), language)
    if path == ENGLISH and not Path(path).is_file():
        return replace(english_lexicon(), language=language)
    with written_in(None if language == "en-us" else language):  # the default says nothing about the file
        rows = read_rows(Path(path).expanduser(), encoding)
    # Digits are phones in SAMPA, so a whole number is a probability only if every line has one.
    numbered = all(len(f) > 2 and (f[1] in ("0", "1") or PROBABILITY.fullmatch(f[1])) for _, f in rows)
    chances: dict[int, float] = {}
    for number, fields in rows:
        while fields[1][-1].isdigit() and (PROBABILITY.fullmatch(fields[1]) or (numbered and number not in chances)):
            chance = chances.setdefault(number, float(fields.pop(1).replace(",", ".")))
            if len(fields) < 2 or not 0 < chance <= 1:
                raise InputError(f"{path}, line {number}: write a word, a probability up to 1, and then its phones.")
    symbols = {symbol for _, fields in rows for symbol in fields[1:]}
    fillers = set(filter(_FILLER.fullmatch, symbols))
    stress = "012" if phone_sets.is_arpabet(symbols - fillers) else ""
    bare = {symbol: re.sub("[ˈˌ/]", "", symbol).rstrip(stress) for symbol in symbols} | dict.fromkeys(fillers, GARBAGE)
    bare = {symbol: phone for symbol, phone in bare.items() if phone != symbol}
    entries: dict[str, list[str]] = {}
    probabilities: dict[str, list[float]] = {}
    for number, (word, *phones) in rows:
        word = plain(re.sub(r"(?<=.)\(\d+\)$", "", word) if word[-1] == ")" else word, language)
        variant = " ".join(filter(None, (bare.get(phone, phone) for phone in phones)) if bare else phones)
        if variant.replace(GARBAGE, "").strip() and variant not in entries.setdefault(word, []):
            entries[word].append(variant)
            if chances:
                probabilities.setdefault(word, []).append(chances.get(number, 1.0))
    upper_case = 2 * sum(fields[0].isupper() for _, fields in rows) > len(rows)
    differing = {
        word: [c / max(variants) for c in variants]
        for word, variants in probabilities.items()
        if min(variants) < max(variants)
    }
    return Lexicon(
        entries, "file", language, upper_case, differing, origin=digest(Path(path).expanduser().read_bytes())
    )
