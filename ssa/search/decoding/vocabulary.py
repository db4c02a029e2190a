"""From the tokens of a grammar to the words or phones that users see."""

from collections.abc import Sequence
from functools import cached_property

from ssa.graphs.grammar import Grammar
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.lm.subwords import Subword
from ssa.text.reading import composed


class Vocabulary:
    def __init__(self, grammar: Grammar, lexicon: Lexicon) -> None:
        self.is_open = grammar.unit == "subword"
        self.unit = "word" if self.is_open else grammar.unit
        self._tokens, self._display = grammar.tokens, lexicon.display if self.unit == "word" else str

    def _part(self, token: str) -> Subword:
        return Subword.from_token(token) if self.is_open else Subword(token, (), True, True)

    @cached_property
    def texts(self) -> list[str]:
        return [self._display(self._part(token).letters) for token in self._tokens]

    def join(self, tokens: Sequence[int]) -> list[tuple[str, slice]]:
        """Each word or phone, with the run of `tokens` that spells it."""
        parts = [self._part(self._tokens[token]) for token in tokens]
        cuts = [i for i, part in enumerate(parts) if i == 0 or part.starts_word or parts[i - 1].ends_word]
        runs = map(slice, cuts, [*cuts[1:], len(parts)])
        return [(self._display(composed("".join(part.letters for part in parts[run]))), run) for run in runs]
