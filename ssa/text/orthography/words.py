"""From text as people write it to the words that were said."""

import functools
import html
import itertools
import re
import unicodedata
from collections.abc import Container, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ssa.text.languages import UNDETERMINED
from ssa.text.orthography.orthography import APOSTROPHES, Orthography
from ssa.text.orthography.splitting import BRACKETED, UNKNOWN, known_form, split

if TYPE_CHECKING:
    from ssa.text.orthography.numbers.expressions import Expression, Expressions

__all__ = ["UNKNOWN", "Tokenizer", "Written", "plain"]

MOST_READINGS = 12
_TYPED = re.compile(rf"(?:{BRACKETED.pattern}|\S)+")
QUOTED = re.compile(rf"(?<![\w{APOSTROPHES}])[{APOSTROPHES}](?=\w)(.{{0,2000}}?\S)[{APOSTROPHES}](?!\w)")
_HAS_APOSTROPHE = re.compile(f"[{APOSTROPHES}]")
_ENTITY = re.compile(r"&(?:[a-zA-Z]{2,8}|#\d{2,6}|#x[0-9a-fA-F]{2,5});")
_DIGIT = re.compile(r"\d")
_MAY_HOLD_NUMBER = re.compile(r"[\d¼-¾⅐-⅞]|\b[IVXLCDM]+(?:\b|e\b|er\b|ème\b)")
_TONE_LETTER = re.compile(r"\W*\d(?!st|nd|rd|th)[^\W\d]")
Reading = tuple[str, ...]


class Written(NamedTuple):
    """A piece of text between spaces, or several that are read together, such as `£20 million`."""

    typed: str  # with its case and punctuation
    readings: tuple[Reading, ...]  # as plain words, the likeliest first; `((),)` if it is not spoken


@functools.cache
def _ordinary(language: str) -> Orthography:
    return Orthography(language)


def plain(word: str, language: str = "en") -> str:
    """As `Orthography.plain`, where no model says how the language is written."""
    return _ordinary(language).plain(word)


def normalised(text: str) -> str:
    """Text that was copied from a web page may still say `&amp;` or `&#39;`."""
    return unicodedata.normalize("NFC", _ENTITY.sub(lambda entity: html.unescape(entity[0]), text))


@functools.cache
def _expressions(language: str) -> "Expressions":
    from ssa.text.orthography.numbers.expressions import Expressions

    return Expressions(language)


def edge_words(quotation: re.Match[str], orthography: Orthography) -> tuple[str, str]:
    """The first and the last word between the marks of a match of `QUOTED`."""
    words = orthography.plain(quotation[1]).split() or [""]
    return words[0].rstrip(".,;!?"), words[-1]


class Tokenizer:
    """Splits text into plain words, preferring the forms that a lexicon knows."""

    def __init__(self, known: Container[str] = (), orthography: Orthography | None = None) -> None:
        self._known, self.orthography = known, orthography or Orthography()
        self._quoted = frozenset(self.orthography.quoted)
        self._seen: dict[str, Reading] = {}

    def __call__(self, text: str) -> list[str]:
        """The likeliest reading of each piece, end to end."""
        bare = self._without_quotes(normalised(text))
        if found := self._numbers(bare):
            return [word for _, _, readings in self._pieces(bare, found, 1) for word in readings[0]]
        words: list[str] = []
        for piece in _TYPED.findall(bare) if "<" in bare or "[" in bare else bare.split():
            words += self._seen.get(piece) or self._words(piece)
        return words

    def written(self, text: str) -> list[Written]:
        text = normalised(text)
        bare = self._without_quotes(text)
        pieces = self._pieces(bare, self._numbers(bare), MOST_READINGS)
        return [Written(text[start:end], readings) for start, end, readings in pieces]

    def _words(self, text: str) -> Reading:
        if text not in self._seen:
            self._seen[text] = split(text, self._known, self.orthography)
        return self._seen[text]

    def _without_quotes(self, text: str) -> str:
        """Of the same length, with single quotation marks made double: they are no part of any word."""
        return QUOTED.sub(self._unquoted, text) if _HAS_APOSTROPHE.search(text) else text

    def _unquoted(self, match: re.Match[str]) -> str:
        judge = self._were_quotes if self.orthography.is_of_format_2 else self._are_quotes
        return f'"{match[1]}"' if judge(match) else match[0]

    def _are_quotes(self, match: re.Match[str]) -> bool:
        """An apostrophe that begins or ends a known word, as in 'em, is none. Nor is a glottal stop."""
        orthography = self.orthography
        first, last = edge_words(match, orthography)
        if any(form in self._known for form in (f"'{first}", f"{last}'", orthography.plain(match[0]))):
            return False
        if match[1][-1] in ".,;!?" or all(word in self._known or word in self._quoted for word in (first, last)):
            return True
        is_letter = "'" in orthography.signs or (orthography.is_phonemic and not orthography.is_settled)
        return not (is_letter or match[0][0] in orthography.signs)

    def _were_quotes(self, match: re.Match[str]) -> bool:
        """As the models of the formats 1 and 2 judge."""
        first = self.orthography.plain(re.split(r"\W", match[1])[0])
        surely = match[0][0] == "‘" or match[1][-1] in ".,;:!?" or first in self._known
        return f"'{first}" not in self._known and (surely or not self.orthography.is_phonemic)

    def _masked(self, piece: re.Match[str]) -> str:
        """Of the same length, without the tags and words in which no number is to be read."""
        typed = piece[0]
        if any(capital in typed for capital in self.orthography.capitals):  # it is no Roman numeral
            return "\0" * len(typed)
        if _DIGIT.search(typed) and (
            known_form(self.orthography.plain(typed), self._known, self.orthography)
            or typed.startswith("++")
            or (self.orthography.is_phonemic and _TONE_LETTER.match(typed))
        ):
            return "\0" * len(typed)
        return BRACKETED.sub(lambda tag: "\0" * len(tag[0]), typed) if "<" in typed or "[" in typed else typed

    def _numbers(self, text: str) -> list["Expression"]:
        hint = _MAY_HOLD_NUMBER.search(text)
        # The commonest hint is the pronoun, which is a numeral only after a word with a capital.
        while (
            hint
            and hint[0] == "I"
            and not text[max(0, hint.start() - 20) : hint.start()].rstrip().rpartition(" ")[2].istitle()
        ):
            hint = _MAY_HOLD_NUMBER.search(text, hint.end())
        if not hint or self.orthography.code == UNDETERMINED:  # whose numbers nobody can spell out
            return []
        return list(_expressions(self.orthography.language).find(_TYPED.sub(self._masked, text)))

    def _pieces(
        self, text: str, found: list["Expression"], most: int
    ) -> Iterator[tuple[int, int, tuple[Reading, ...]]]:
        """The span and readings of each piece. One that an expression runs out of is joined to the next."""
        waiting, spans = found[::-1], (piece.span() for piece in _TYPED.finditer(text))
        for start, end in spans:
            choices: list[Sequence[Reading]] = []
            done = start
            while waiting and waiting[-1].start < end:
                expression = waiting.pop()
                choices += [[self._words(text[done : expression.start])], self._spoken(expression)]
                done = expression.end
                while end < done:
                    end = next(spans)[1]
            rest = self._words(text[done:end])
            yield start, end, _combined([*choices, [rest]], most) if choices else (rest,)

    def _spoken(self, expression: "Expression") -> list[Reading]:
        """A reading in the lexicon's words comes first, so that it is kilometers if it has no kilometres."""
        readings = list(dict.fromkeys(map(self._words, expression.readings)))
        if len(readings) > 1 and _is_respelling(*readings[:2]) and not all(w in self._known for w in readings[0]):
            readings[:2] = sorted(readings[:2], key=lambda reading: not all(w in self._known for w in reading))
        return readings


def _is_respelling(first: Reading, second: Reading) -> bool:
    """The same letters in another order, or a number in kanji rather than kana."""
    return sorted("".join(first)) == sorted("".join(second)) or "ぁ" <= "".join(first)[:1] <= "ゖ"


def _combined(choices: list[Sequence[Reading]], most: int) -> tuple[Reading, ...]:
    """The likeliest ways through the choices: those that depart least from the first of each."""
    ways: list[tuple[int, tuple[Reading, ...]]] = [(0, ())]
    for readings in choices[:40]:
        longer = ((cost + rank, (*way, reading)) for cost, way in ways for rank, reading in enumerate(readings))
        ways = sorted(longer, key=lambda way: way[0])[:most]
    rest = [readings[0] for readings in choices[40:]]
    return tuple(dict.fromkeys(tuple(itertools.chain(*way, *rest)) for _, way in ways))
