"""Cutting pronunciations into syllables."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from ssa.text.lexicon.phone_sets import Phones, vowels_of


@dataclass(frozen=True)
class Syllabifier:
    """One vowel a syllable, with the longest onset that words of the language begin with."""

    vowels: frozenset[str]
    onsets: frozenset[Phones]

    @classmethod
    def learn(cls, pronunciations: Collection[Phones]) -> "Syllabifier":
        vowels = frozenset(vowels_of(pronunciations))
        starts = Counter(cls(vowels, frozenset()).parts(phones)[0] for phones in pronunciations)
        # Rare onsets come from foreign names, and would steal codas from ordinary words.
        onsets = {onset for onset, count in starts.items() if 5000 * count > len(pronunciations)}
        if all(phones[-1] in vowels for phones in pronunciations):  # no word has a coda, as in Japanese
            onsets |= {(phone,) for phones in pronunciations for phone in phones if phone not in vowels}
        return cls(vowels, frozenset(onsets))

    def parts(self, phones: Phones) -> tuple[Phones, Phones, Phones]:
        """What comes before the first vowel, that vowel, and what follows."""
        at = next((i for i, phone in enumerate(phones) if phone in self.vowels), len(phones))
        return phones[:at], phones[at : at + 1], phones[at + 1 :]

    def __call__(self, phones: Phones) -> list[Phones]:
        nuclei = [i for i, phone in enumerate(phones) if phone in self.vowels]
        cuts = [
            next((cut for cut in range(before + 1, after) if phones[cut:after] in self.onsets), after)
            for before, after in zip(nuclei, nuclei[1:])
        ]
        return [phones[start:end] for start, end in zip([0, *cuts], [*cuts, len(phones)])]
