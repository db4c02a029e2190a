"""The letters that some transcripts were found to have, and the signs that were dropped from them."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ssa.text.orthography.letters import JOINERS, MissingLetterError, Rule
from ssa.text.orthography.markup import spoken_pieces
from ssa.text.orthography.orthography import CLAUSE_SIGNS, Orthography
from ssa.text.orthography.splitting import BRACKETED, SPOKEN_SIGNS
from ssa.text.orthography.tables import LETTER, PUNCTUATION
from ssa.text.orthography.words import UNKNOWN, Tokenizer

_MOST_SHOWN, _LONGEST_EXAMPLE = 80, 40


class Found(NamedTuple):
    occurrences: int
    example: str


def _counted(pairs: Iterable[tuple[Iterable[str], str, int]]) -> dict[str, Found]:
    """From the characters of each example and how often it occurs. The commonest come first."""
    counts, examples = Counter[str](), dict[str, str]()
    for characters, example, count in pairs:
        for character in characters:
            counts[character] += count
            examples.setdefault(character, example[:_LONGEST_EXAMPLE])
    return {character: Found(count, examples[character]) for character, count in counts.most_common()}


def _shown(character: str) -> str:
    if unicodedata.category(character[0])[0] == "C":
        return f"U+{ord(character[0]):04X}"
    return "◌" * (unicodedata.category(character[0])[0] == "M") + character


def _listed(found: dict[str, Found]) -> str:
    listed = [f"{_shown(character)} {one.occurrences}" for character, one in found.items()]
    return "   ".join(listed[:_MOST_SHOWN]) + f"   and {len(listed) - _MOST_SHOWN} more" * (len(listed) > _MOST_SHOWN)


@dataclass(frozen=True)
class Alphabet:
    orthography: Orthography
    letters: dict[str, Found]  # or the spellings of a table
    dropped: dict[str, Found]

    @classmethod
    def of(cls, texts: Iterable[str], tokenizer: Tokenizer) -> "Alphabet":
        orthography = tokenizer.orthography
        pieces = Counter(piece for text in texts for piece in spoken_pieces(text, tokenizer))
        words, lost = Counter[str](), list[tuple[Iterable[str], str, int]]()
        for (typed, readings), count in pieces.most_common():
            said = [word for word in readings[0] if word != UNKNOWN]
            words.update(dict.fromkeys(said, count) if len(said) < 2 else said * count)
            if not any(map(str.isdigit, typed)):  # whose signs are read out with it
                missing = Counter(orthography.plain(BRACKETED.sub("", typed))) - Counter("".join(said))
                signs = [c for c in missing.elements() if unicodedata.category(c)[0] in "PS"]
                lost.append(([c for c in signs if c not in SPOKEN_SIGNS or len(said) < 2], typed, count))
        spelled = ((word, word, count) for word, count in words.most_common() if word not in SPOKEN_SIGNS)
        return cls(orthography, _counted(spelled), _counted(lost))

    def __str__(self) -> str:
        lines = [f"Letters, with their counts:  {_listed(self.letters)}"]
        if self.orthography.capitals:
            lines.append(f"Capitals that are letters of their own:  {' '.join(self.orthography.capitals)}")
        return "\n".join([*lines, f"Dropped as punctuation:  {_listed(self.dropped) or 'nothing'}"])

    def _rule_of(self, letter: str) -> Rule:
        """A letter as its own sound, in the places where it is a letter."""
        phones: tuple[str, ...] = () if letter in JOINERS else (letter,)
        with suppress(MissingLetterError):
            phones = sum((own for _, own in self.orthography.cut(f"b{letter}")[1:]), ()) or phones
        return Rule(letter, ("ː",) if letter == ":" else phones)

    def _rules(self) -> Iterator[Rule]:
        if self.orthography.rules:
            yield from self.orthography.rules
            return
        for rule in map(self._rule_of, sorted(self.letters)):
            if rule.spelling in CLAUSE_SIGNS:  # a letter before another, and at the end of a word after some
                yield rule._replace(right=tuple(sorted(filter(str.isalpha, self.letters))))
                if left := tuple(ending[:-1] for ending in self.orthography.endings if ending[-1] == rule.spelling):
                    yield rule._replace(left=left)
            else:
                yield rule

    def table(self) -> tuple[list[str], list[list[str | int]]]:
        """A header and rows that `orthography=` reads. Phones are among them if the letters decide those."""
        nowhere, rows = Found(0, ""), list[list[str | int]]()
        for spelling, phones, left, right in self._rules():
            count, example = self.letters.get(spelling, nowhere)
            shown = _shown(spelling) if unicodedata.combining(spelling[0]) else spelling
            rows.append(
                [shown, " ".join(phones) or "silent", " ".join(left), " ".join(right), LETTER, count or "", example]
            )
        spelled = "".join(rule.spelling for rule in self._rules())
        rows += [[sign, "", "", "", PUNCTUATION, *found] for sign, found in self.dropped.items() if sign not in spelled]
        header = ["spelling", "phones", "left", "right", "role", "count", "example"]
        kept = [place for place, name in enumerate(header) if name != "phones" or self.orthography.is_phonemic]
        return [header[place] for place in kept], [[row[place] for place in kept] for row in rows]
