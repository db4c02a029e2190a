"""A model's phones: the shapes of their HMMs, and the tags that tell apart a phone's uses within words."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ssa.text.lexicon.phone_sets import Phones
from ssa.text.lexicon.pronunciations import GARBAGE, SILENCE, Lexicon
from ssa.text.lexicon.syllables import Syllabifier

SILENT, FILLERS = 0, 2  # the number of silence; how many phones, from the first, are no speech sounds
Symbol = tuple[int, int]  # a phone's number and its tag
_INSIDE, _FIRST, _LAST = 0, 1, 2


@dataclass(frozen=True)
class PhoneSet:
    names: tuple[str, ...]  # silence, garbage, then the lexicon's
    phone_states: int = 3
    silence_states: int = 3
    word_positions: bool = False  # tag phones as inside, first, last or alone in their word
    syllables: tuple[Phones, ...] = ()  # or tag each phone of each of these; tag 0 is the rest
    syllabifier: Syllabifier | None = None
    bases: tuple[int, ...] = ()  # for each phone, the first that differs from it only in tone or length; or none at all
    skip: float = 0.0  # the odds that a speech sound is left before its last state

    @classmethod
    def of(cls, lexicon: Lexicon, phone_states: int, silence_states: int) -> "PhoneSet":
        names, firsts = (SILENCE, GARBAGE, *lexicon.phones), dict[str, int]()
        features = [lexicon.orthography.features_of(name) for name in names]
        bases = tuple(firsts.setdefault(own.base, number) for number, own in enumerate(features))
        return cls(names, phone_states, silence_states, bases=bases if len(firsts) < len(names) else ())

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def _first_tags(self) -> dict[Phones, int]:
        tags, tag = {}, 1
        for syllable in self.syllables:
            tags[syllable], tag = tag, tag + len(syllable)
        return tags

    @property
    def tags(self) -> int:
        return 4 if self.word_positions else 1 + sum(map(len, self.syllables))

    def states_of(self, phone: int) -> int:
        return self.silence_states if phone < FILLERS else self.phone_states

    @property
    def fewest_frames(self) -> int:
        """Of a speech sound."""
        return 1 if self.skip else self.phone_states

    def arcs_of(self, phone: int) -> list[tuple[int, int, float]]:
        """The moves inside a phone's HMM, with log weights. It is entered at its first state."""
        size = self.states_of(phone)
        if phone >= FILLERS or size <= 3:
            return [(state, state + 1, 0.0) for state in range(size - 1)]
        moves = {
            state: [to for to in range(1, size if state else size - 1) if to != state] for state in range(size - 1)
        }
        return [(state, to, -math.log(len(targets))) for state, targets in moves.items() for to in targets]

    def symbols(self, word: Phones, *, starts: bool = True, ends: bool = True) -> tuple[Symbol, ...]:
        """Of a word, or of a part of one that lacks its start or its end."""
        tags = [_INSIDE] * len(word)
        if self.word_positions:
            tags[0] += _FIRST * starts
            tags[-1] += _LAST * ends
        elif self.syllabifier:
            firsts = [(self._first_tags.get(syllable), len(syllable)) for syllable in self.syllabifier(word)]
            tags = [first + i if first else 0 for first, size in firsts for i in range(size)]
        numbers = [self.numbers[name] for name in word]
        return tuple((number, tag if number >= FILLERS else 0) for number, tag in zip(numbers, tags))

    def to_json(self) -> dict[str, Any]:
        rules = self.syllabifier
        described = rules and {"vowels": sorted(rules.vowels), "onsets": sorted(rules.onsets)}
        return {name: getattr(self, name) for name in self.__dataclass_fields__} | {"syllabifier": described}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "PhoneSet":
        fields = fields | {"names": tuple(fields["names"]), "syllables": tuple(map(tuple, fields["syllables"]))}
        fields["bases"] = tuple(fields.get("bases", ()))
        if rules := fields["syllabifier"]:
            fields["syllabifier"] = Syllabifier(frozenset(rules["vowels"]), frozenset(map(tuple, rules["onsets"])))
        return cls(**fields)
