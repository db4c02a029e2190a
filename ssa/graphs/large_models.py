"""N-gram models that are looked up during the search, where a graph of them would be too large."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import torch

from ssa.kernels.ngram_trie import NO_HISTORY, ROW, Trie
from ssa.storage.files import digest
from ssa.storage.tensors import Stored, text_tensor
from ssa.text.lm.ngram import END, START
from ssa.text.lm.ngram_arrays import Level, NGramArrays

IMPOSSIBLE = -99 * np.log(10)  # as ARPA writes it
_LEAST_LEFT = 1e-7  # of a history's probability, for the words that back off


class _MissingHistoriesError(Exception):
    """Pruning may leave an n-gram without the n-gram of its history."""

    def __init__(self, grams: np.ndarray) -> None:
        self.grams = grams


def vocabulary(words: Iterable[str]) -> list[str]:
    """In the order of a trie."""
    return [*sorted(set(words) - {END, START}), END, START]


class _Growing:
    """A trie that is built an order at a time. Its keys, history * words + word, rise with its rows."""

    def __init__(self, words: int) -> None:
        self._words = words
        self._keys = np.array([-1])
        self._rows = np.array([(1, NO_HISTORY, IMPOSSIBLE, 0)], ROW)

    @property
    def trie(self) -> Trie:
        rows = np.append(self._rows, np.zeros(1, ROW))
        rows["first"] = self._keys.searchsorted(np.arange(len(rows)) * self._words)
        return Trie(rows, (self._keys % self._words).astype(np.int32), self._words - 2)

    def _rows_of(self, grams: np.ndarray) -> np.ndarray:
        rows, found = np.full(len(grams), NO_HISTORY), np.ones(len(grams), bool)
        for words in grams.T:
            keys = rows * self._words + words
            rows = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
            found &= self._keys[rows] == keys
        if not found.all():
            raise _MissingHistoriesError(grams[~found])
        return rows

    def _normalize(self, histories: np.ndarray, probabilities: np.ndarray, lower: np.ndarray) -> None:
        """Back-off weights with which the words after each history add up to one."""
        left, lower_left = (1 - np.bincount(histories, np.exp(part.astype(float))) for part in (probabilities, lower))
        used = np.unique(histories)
        self._rows["backoff"][used] = np.log(left.clip(_LEAST_LEFT) / lower_left.clip(_LEAST_LEFT))[used]

    def add(self, level: Level, *, normalize: bool) -> None:
        """Of n-grams that come twice, the likelier stays. One whose probability is NaN backs off."""
        keys = self._rows_of(level.grams[:, :-1]) * self._words + level.grams[:, -1]
        order = np.lexsort([-level.probabilities, keys])
        order = order[np.diff(keys[order], prepend=-1) > 0]
        histories, words = np.divmod(keys[order], self._words)
        rows = np.zeros(len(order), ROW)
        rows["probability"], rows["backoff"] = level.probabilities[order].clip(IMPOSSIBLE), level.backoffs[order]
        if level.grams.shape[1] > 1:
            lower, rows["shorter"] = self.trie.follow(self._rows["shorter"][histories], words)
            unset = np.isnan(rows["probability"])
            rows["probability"][unset] = lower[unset] + self._rows["backoff"][histories[unset]]
            if normalize:
                self._normalize(histories, rows["probability"], lower)
        self._keys, self._rows = np.concatenate([self._keys, keys[order]]), np.concatenate([self._rows, rows])


def _trie_of(words: int, levels: list[Level], normalize: bool) -> Trie:
    growing = _Growing(words)
    try:
        for level in levels:
            growing.add(level, normalize=normalize)
    except _MissingHistoriesError as missing:
        order = missing.grams.shape[1]
        mended = levels[order - 1].joined(Level.bare(missing.grams, np.nan))
        return _trie_of(words, [*levels[: order - 1], mended, *levels[order:]], normalize)
    return growing.trie


class LargeModel(NamedTuple):
    words: Sequence[str]  # as `vocabulary` orders them
    trie: Trie
    identity: str

    @classmethod
    def of(cls, ngrams: NGramArrays, *, normalize: bool = False) -> "LargeModel":
        """With `normalize`, the back-off weights are computed anew."""
        words, (unigrams, *longer) = ngrams.renumbered(vocabulary(ngrams.words))
        every_word = Level.bare(np.arange(len(words), dtype=np.int32)[:, None], IMPOSSIBLE - 1)
        if not (unigrams.grams == len(words) - 2).any():  # a model that knows no end of a sentence may end anywhere
            every_word.probabilities[-2] = 0
        trie = _trie_of(len(words), [unigrams.joined(every_word), *longer], normalize)
        return cls(words, trie, digest(words, trie.rows.tobytes(), trie.words.tobytes()))

    @property
    def unigrams(self) -> np.ndarray:
        """The log probabilities of the real words."""
        return self.trie.rows["probability"][1 : self.trie.end + 1]

    def with_floor(self, log_probability: float) -> "LargeModel":
        """With so much added to each word's unigram."""
        rows = self.trie.rows.copy()
        rows["probability"][1 : self.trie.end + 1] = np.logaddexp(self.unigrams, log_probability)
        return LargeModel(self.words, self.trie._replace(rows=rows), digest(self.identity, log_probability))

    def probabilities(self, grams: np.ndarray) -> np.ndarray:
        """The log probability of each row's last word after its others. -1 is a word that the model lacks."""
        rows = np.full(len(grams), NO_HISTORY)
        for words in grams.T:
            probabilities, rows = self.trie.follow(rows, words)
        return probabilities

    def stored(self) -> Stored:
        arrays = {"rows": self.trie.rows.view(np.int32), "words": self.trie.words}
        tensors = {name: torch.from_numpy(array) for name, array in arrays.items()}
        return Stored({"identity": self.identity}, tensors | {"text": text_tensor("\n".join(self.words).encode())})

    @classmethod
    def from_stored(cls, stored: Stored) -> "LargeModel":
        rows, numbers, text = (stored.tensors[name].numpy() for name in ("rows", "words", "text"))
        words = text.tobytes().decode().split("\n")
        return cls(words, Trie(rows.view(ROW), numbers, len(words) - 2), stored.description["identity"])
