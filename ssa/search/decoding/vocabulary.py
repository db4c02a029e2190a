"""From the tokens of a grammar to the words or phones that users see."""

from collections.abc import Sequence

from ssa.graphs.grammar import Grammar
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.lm.subwords import Subword
from ssa.text.reading import composed


class Vocabulary:
    def __init__(self, grammar: Grammar, lexicon: Lexicon) -> None:
        self.is_open = grammar.unit == "subword"
        self.unit = "word" if self.is_open else grammar.unit
        read = Subword.from_token if self.is_open else lambda token: Subword(token, (), True, True)
        self._parts = list(map(read, grammar.tokens))
        self._display = lexicon.display if self.unit == "word" else str
        self.texts = [self._display(part.letters) for part in self._parts]

    def join(self, tokens: Sequence[int]) -> list[tuple[str, slice]]:
        """Each word or phone, with the run of `tokens` that spells it."""
        parts = [self._parts[token] for token in tokens]
        cuts = [i for i, part in enumerate(parts) if i == 0 or part.starts_word or parts[i - 1].ends_word]
        runs = map(slice, cuts, [*cuts[1:], len(parts)])
        return [(self._display(composed("".join(part.letters for part in parts[run]))), run) for run in runs]
