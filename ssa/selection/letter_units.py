"""Coverage by the letters that a recogniser found, or considered."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import scipy.sparse
from rapidfuzz.distance import Levenshtein

from ssa.search.results import Hypothesis
from ssa.selection.coverage import Coverage
from ssa.selection.ngram_counts import as_symbols, ngram_counts
from ssa.selection.passing_over import Repeats
from ssa.selection.phrases import Phrase

_ORDER = 5
_ALIKE = 0.65  # drafts of the same words have more in common
_USUAL_LETTERS = 10.0  # a phrase's rate starts from so many letters at the archive's


def _counts(texts: Sequence[str]) -> scipy.sparse.csr_array:
    return ngram_counts(list(map(as_symbols, texts)), _ORDER)


def _letters(text: str) -> str:
    return text.replace(" ", "")


class Readings:
    """What the phrases may say, by random paths through their lattices. `drawn` has a set of those for each draw."""

    def __init__(self, phrases: Sequence[Phrase], drawn: Sequence[Mapping[str, Hypothesis]]) -> None:
        self._phrases = phrases
        self._draws = [
            [phrase.orthography.plain(" ".join(phrase.words_in(paths[phrase.utterance.id]))) for phrase in phrases]
            for paths in drawn
        ]
        self.letters: np.ndarray = np.mean([[len(_letters(text)) for text in draw] for draw in self._draws], 0)

    @cached_property
    def doubtful_letters(self) -> np.ndarray:
        """Of each phrase: by how many letters two of its readings differ."""
        pairs = zip(self._draws, [*self._draws[1:], self._draws[0]])
        return np.mean([[Levenshtein.distance(*map(_letters, two)) for two in zip(*pair)] for pair in pairs], 0)

    @property
    def doubtful_share(self) -> float:
        return float(self.doubtful_letters.sum() / max(self.letters.sum(), 1))

    def coverage(self, transcripts: Sequence[str], words: Mapping[str, int]) -> Coverage:
        """The model has learned from `transcripts`, and from a text with these `words`. That may be the same text."""
        expected = sum(map(_counts, self._draws[1:]), _counts(self._draws[0])) / len(self._draws)
        in_words = np.array(list(words.values()), float) @ _counts(list(words))
        usual = self.doubtful_share + 1e-3
        doubts = (self.doubtful_letters + _USUAL_LETTERS * usual) / (self.letters + _USUAL_LETTERS)
        transcribed = np.maximum(_counts(transcripts).sum(0), in_words)
        drafts = [p.orthography.plain(" ".join(token.text for token in p.tokens)) for p in self._phrases]
        return Coverage(
            self._phrases, expected, transcribed, self.letters, doubts, Repeats(drafts, transcripts, _ALIKE)
        )
