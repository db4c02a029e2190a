"""Words and their pronunciations."""

import json
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ssa import events
from ssa.storage.files import digest
from ssa.text import readings, sphinx_english
from ssa.text.languages import UNDETERMINED, subtags
from ssa.text.lexicon import phone_sets
from ssa.text.lexicon.entries import GARBAGE, read_entries
from ssa.text.lexicon.guessing import WAYS, Guesser
from ssa.text.lexicon.phone_sets import Phones
from ssa.text.orthography.orthography import Orthography, has_dotless_i
from ssa.text.orthography.words import UNKNOWN, Tokenizer
from ssa.text.reading import written_in
from ssa.text.sphinx_english import ENGLISH

SILENCE, USUAL_LANGUAGE = "SIL", "en-us"
MADE_UP = ("espeak", "graphemes")
_OTHER_READING = 0.2  # how likely a dictionary's other readings of a word are, beside its first
_LONGEST_SHOWN, _MOST_NAMED = 60, 100  # characters of a word; words
_FOREIGN_SHARE, _FEWEST_FOREIGN = 0.25, 4  # the CMU dictionary lacks 2% of English, and knows many foreign names
_OF_FORMAT_2 = Orthography(tone_digits=False, spaced=True, is_settled=True, is_of_format_2=True)
log = logging.getLogger(__name__)


class Pauses(NamedTuple):
    """A word's habit of pausing (Chen, Xu, Wu, Povey and Khudanpur, 2015)."""

    after: float = 0.5  # the probability of a pause after it
    with_pause_before: float = 1.0  # corrections to the previous word's probability
    without_pause_before: float = 1.0


@dataclass(frozen=True)
class Lexicon:
    """Pronunciations of plain words, and the means to make up those of other words."""

    entries: dict[str, list[str]]  # each variant as phones joined by spaces, the usual one first
    source: str = "file"  # file, espeak or graphemes
    language: str = USUAL_LANGUAGE
    upper_case: bool = False  # how words are written in results
    probabilities: dict[str, list[float]] = field(default_factory=dict)  # of variants, where they differ
    pauses: dict[str, Pauses] = field(default_factory=dict)  # under "", those of any other word
    counts: dict[str, int] = field(default_factory=dict)  # of words in the training transcripts
    origin: str = ""  # a digest of the file that it was read from, which need then not be read again
    borrowed: dict[str, str] = field(default_factory=dict)  # another language's phones, for each of eSpeak NG's
    orthography: Orthography = field(default_factory=Orthography)

    def __post_init__(self) -> None:
        """The orthography follows `language` and `source`, which callers set."""
        way = self.orthography.pronounced_by
        way = "letters" if (self.source, way) == ("graphemes", "espeak") else way
        if (self.language, way) != (self.orthography.language, self.orthography.pronounced_by):
            object.__setattr__(
                self, "orthography", replace(self.orthography, language=self.language, pronounced_by=way)
            )

    def pronunciations(self, word: str) -> list[tuple[Phones, float]]:
        """Variants with their probabilities. A word that has none is the garbage phone."""
        variants = self.entries.get(word, [GARBAGE])
        chances = self.probabilities.get(word) or [1.0] * len(variants)
        return [(tuple(variant.split()), chance) for variant, chance in zip(variants, chances)]

    def phones_of(self, words: Iterable[str]) -> list[str]:
        """The words in their usual pronunciations."""
        return [phone for word in words if word in self.entries for phone in self.entries[word][0].split()]

    def units_of(self, words: Iterable[str], unit: str) -> list[str]:
        """Their phones, or for any other unit the morae or syllables of a language that has a dictionary."""
        if unit == "phone" or not (dictionary := self.orthography.dictionary):
            return self.phones_of(words)
        return [syllable for word in words for syllable in dictionary.syllables(tuple(self.phones_of([word])))]

    def pauses_of(self, word: str) -> Pauses:
        return self.pauses.get(word) or self.pauses.get("") or Pauses()

    def display(self, word: str) -> str:
        """A plain word as results write it."""
        word = self.orthography.written(word)
        if not self.upper_case:
            return word
        word = word.replace("i", "İ") if has_dotless_i(self.language) else word
        return word.upper() if word.isascii() else "".join(c if len(c.upper()) > 1 else c.upper() for c in word)

    @cached_property
    def tokenize(self) -> Tokenizer:
        return Tokenizer(self.entries, self.orthography)

    @cached_property
    def phones(self) -> list[str]:
        """Without silence and garbage."""
        spoken = {phones for variants in self.entries.values() for phones in variants}
        return sorted(set(" ".join([*spoken, *self.borrowed.values()]).split()) - {GARBAGE})

    @cached_property
    def _guess(self) -> Guesser:
        return Guesser(self.orthography, self.entries, self.phones, self.borrowed, is_made_up=self.source != "file")

    def report_unpronounced(self, words: Sequence[str]) -> None:
        """A small model lacks the sounds of thousands of a dictionary's words, which nobody asked for by name."""
        if len(words) > _MOST_NAMED and (dictionary := self.orthography.dictionary):
            general = dictionary.frequencies()
            count, words = len(words), [word for word in words if word not in general]
            reason = f"{count - len(words)} of its words have sounds that the model lacks. Train on more speech."
            events.caution("dictionary", reason)
        for word in words:
            shown = word if len(word) <= _LONGEST_SHOWN else f"{word[:_LONGEST_SHOWN]}… ({len(word):,} characters)"
            events.caution(shown, "this word has no pronunciation in the model's phones. Add it to the lexicon.")

    def covering(self, words: Iterable[str]) -> "Lexicon":
        """With pronunciations made up for the words that it lacks. Those that get none are reported."""
        missing = sorted(set(words) - self.entries.keys() - {UNKNOWN})
        if not missing:
            return self
        added = {word: list(map(" ".join, variants)) for word, variants in self._guess(missing).items()}
        if self.source == "file" and (new := [word for word in added if not self._guess.of_known_parts(word)]):
            way = WAYS.get(self.orthography.pronounced_by, self.orthography.pronounced_by)
            log.info("The lexicon lacks %d words, such as %r. They are pronounced by %s.", len(new), min(new), way)
        self.report_unpronounced([word for word in missing if word not in added])
        chances = {word: [1.0] + [_OTHER_READING] * len(own[1:]) for word, own in added.items() if own[1:]}
        larger = replace(self, entries=self.entries | added, probabilities=self.probabilities | chances)
        if self.entries:
            larger.__dict__["phones"] = self.phones
        return larger

    def is_of(self, language: str) -> bool:
        """Dialects count as one language."""
        return subtags(language)[0] == subtags(self.language)[0]

    def is_foreign(self, words: Sequence[str]) -> bool:
        """Are these words plainly of another language than this whole dictionary's?"""
        missing = [w for w in words if w not in self.entries and w != UNKNOWN and not self._guess.of_known_parts(w)]
        return len(missing) > _FOREIGN_SHARE * len(words) and len(set(missing)) >= _FEWEST_FOREIGN

    def for_language(self, language: str) -> "Lexicon":
        """One without words, which pronounces those of `language` with the nearest of these phones."""
        is_arpabet = self.source == "file" and phone_sets.is_arpabet(self.phones)
        sounds = phone_sets.arpabet_map(self.phones, foreign=True) if is_arpabet else self._guess.from_ipa
        borrowed = {ipa: " ".join(phones) for ipa, phones in sounds.items()}
        way = "dictionary" if subtags(language)[0] in readings.LANGUAGES else "espeak"
        return Lexicon({}, "espeak", language, borrowed=borrowed, orthography=Orthography(pronounced_by=way, signs="-"))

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
        if not fitting:
            return self
        capitals = "".join(sorted({*self.orthography.capitals, *(other.orthography.capitals if override else "")}))
        orthography = replace(self.orthography, capitals=capitals)
        return replace(self, entries=self.entries | fitting, probabilities=chances, orthography=orthography)

    @cached_property
    def as_bytes(self) -> bytes:
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return json.dumps(fields | {"orthography": self.orthography.to_json()}).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Lexicon":
        fields = json.loads(data)
        pauses = {word: Pauses(*values) for word, values in fields["pauses"].items()}
        stored = fields.get("orthography")
        orthography = Orthography.from_json(stored) if stored else _OF_FORMAT_2
        lexicon = cls(**fields | {"pauses": pauses, "orthography": orthography})
        lexicon.__dict__["as_bytes"] = data
        return lexicon


def english_lexicon() -> Lexicon:
    """The CMU dictionary, with the counts that a general text would have."""
    return Lexicon(sphinx_english.pronunciations(), counts=sphinx_english.word_counts(), origin=ENGLISH)


def read_lexicon(path: Path | str, *, language: str = USUAL_LANGUAGE, encoding: str | None = None) -> Lexicon:
    """Read `word [probability] phone phone …` lines, in the manner of CMUdict, Kaldi, HTK or the Montreal aligner.

    `espeak` and `graphemes` name no file: they make pronunciations up, as eSpeak NG's or as the words' letters.
    `english` is the CMU dictionary, unless a file has that name.
    """
    if path in MADE_UP:
        return Lexicon({}, str(path), language)
    if path == ENGLISH and not Path(path).is_file():
        return replace(english_lexicon(), language=language)
    path = Path(path).expanduser()
    with written_in(None if language in (USUAL_LANGUAGE, UNDETERMINED) else language):
        read = read_entries(path, language, encoding)
    origin = digest(path.read_bytes())
    return Lexicon(
        read.entries, "file", language, read.upper_case, read.probabilities, origin=origin, orthography=read.orthography
    )
