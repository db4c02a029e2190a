"""Pronunciations for the words that a lexicon lacks, in the way that its orthography names and in its phones."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

from ssa import events
from ssa.text.lexicon import g2p, libraries, phone_sets
from ssa.text.lexicon.analogy import Analogy
from ssa.text.lexicon.phone_sets import PhoneMap, Phones
from ssa.text.orthography import tones
from ssa.text.orthography.letters import MissingLetterError
from ssa.text.orthography.orthography import Orthography

LONGEST_WORD = 500  # characters
_SAMPLE = 2000  # words of a lexicon, from which its habits are learned
_JOINTS = re.compile("[-=]")
WAYS = {
    "espeak": "eSpeak NG",
    "letters": "their letters",
    "table": "the table of letters",
    "analogy": "analogy with the lexicon's words",
    "dictionary": "the language's dictionary",
}


class Guesser:
    """
    Args:
        phones: Those that the result must keep to; none, for a lexicon that has no words yet.
        borrowed: Another language's phones, for each of the IPA.
        is_made_up: The entries were guessed too, rather than read from a file.
    """

    def __init__(
        self,
        orthography: Orthography,
        entries: Mapping[str, list[str]],
        phones: Sequence[str],
        borrowed: Mapping[str, str],
        *,
        is_made_up: bool,
    ) -> None:
        self._orthography, self._entries, self._phones = orthography, entries, phones
        self._borrowed, self._is_made_up, self._allowed = borrowed, is_made_up, set(phones)

    def _sample(self, size: int) -> dict[str, Phones]:
        words = list(self._entries)[:: 1 + len(self._entries) // size]
        return {word: tuple(self._entries[word][0].split()) for word in words}

    @cached_property
    def from_ipa(self) -> PhoneMap:
        if self._borrowed:
            return {ipa: tuple(phones.split()) for ipa, phones in self._borrowed.items()}
        if not self._is_made_up and phone_sets.is_arpabet(self._phones):
            return phone_sets.arpabet_map(self._phones)
        if self._is_made_up or self._orthography.pronounced_by != "espeak":
            return {phone: (phone,) for phone in self._phones}
        known = self._sample(_SAMPLE)
        return phone_sets.learn_map(list(zip(self._by_espeak(list(known)), known.values())))

    def _by_espeak(self, words: list[str]) -> list[Phones]:
        return g2p.by_espeak(words, self._orthography.language, as_they_are=self._orthography.is_of_format_2)

    def _by_rules(self, words: list[str]) -> list[Phones]:
        spoken, examples = [], dict[str, list[str]]()
        for word in words:
            try:
                spoken.append(sum((phones for _, phones in self._orthography.cut(word)), ()))
            except MissingLetterError as error:
                spoken.append(())
                examples.setdefault(error.letter, []).append(word)
        for letter, own in examples.items():
            events.caution(
                f"the letter {letter} (U+{ord(letter[-1]):04X})",
                f"the table has no rule for it in {len(own)} word(s), such as {min(own, key=len)!r}. Add a row for it.",
            )
        return spoken

    def _variants(self, words: list[str]) -> list[list[Phones]]:
        """In the phones of whatever pronounces them."""
        orthography, way = self._orthography, self._orthography.pronounced_by
        if way == "dictionary" and self._borrowed and orthography.code == "zh":  # pinyin is no IPA
            way = "espeak"
        elif dictionary := orthography.dictionary:
            return list(map(dictionary.readings, words))
        if way == "letters" and orthography.is_of_format_2:
            spoken = [g2p.by_characters(word, self._phones) for word in words]
        elif orthography.is_phonemic:
            spoken = self._by_rules(words)
        elif way == "espeak":
            spoken = self._by_espeak(words)
        else:
            spoken = list(map(self._analogy if way == "analogy" else libraries.rules_named(way), words))
        return [[phones] for phones in spoken]

    @cached_property
    def _analogy(self) -> Analogy:
        return Analogy(self._sample(3 * _SAMPLE))

    def _fitted(self, spoken: Phones) -> Phones:
        """In the lexicon's phones, or nothing."""
        way = self._orthography.pronounced_by
        if not self._phones or (way != "espeak" and not self._borrowed and self._allowed.issuperset(spoken)):
            return spoken
        if not self._borrowed and way != "espeak":
            nearest = (p if p in self._allowed else tones.nearest_with_same_base(p, self._phones) or p for p in spoken)
            spoken = tuple(nearest)
            if way == "letters":  # which say nothing of what is near. A rare digit or sign may go, but no letter
                spoken = tuple(p for p in spoken if p in self._allowed or any(map(str.isalpha, p)))
                return spoken if self._allowed.issuperset(spoken) else ()
        if way == "dictionary":  # Japanese きょ is much nearer to "kyo" than to "ko"
            spoken = tuple(p if p in self._allowed else p.replace("ʲ", "j") for p in spoken)
        return phone_sets.convert(spoken, self.from_ipa)

    def of_known_parts(self, word: str) -> Phones:
        """A word with clitics or hyphens, which the lexicon has without them or piece by piece."""
        if self._is_made_up or self._orthography.is_of_format_2 or not _JOINTS.search(word):
            return ()
        pieces = [word.replace("=", "").replace("-", "")], word.replace("-", "").split("="), _JOINTS.split(word)
        known = next((parts for parts in pieces if all(part in self._entries for part in parts)), [])
        return tuple(phone for part in known for phone in self._entries[part][0].split())

    def __call__(self, words: Sequence[str]) -> dict[str, list[Phones]]:
        """The variants of each word that can be pronounced."""
        guesses = {word: [phones] for word in words if (phones := self.of_known_parts(word))}
        rest = [w for w in words if w not in guesses and len(w) <= LONGEST_WORD]
        for word, variants in zip(rest, self._variants(rest)):
            guesses[word] = list(dict.fromkeys(filter(None, map(self._fitted, variants))))
        return {word: guesses[word] for word in words if guesses.get(word)}
