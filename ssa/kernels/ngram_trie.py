"""Looking words up in a back-off n-gram model, fast enough to be done during the search."""

from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import inline, kernel

ROW = np.dtype([("first", "i4"), ("shorter", "i4"), ("probability", "f4"), ("backoff", "f4")])
NO_HISTORY = 0  # the row of the empty n-gram. Word w's unigram is row w + 1
LEAST_AHEAD = -25.0  # the log probability that the graph gives to a word whose unigram is lower still


class Trie(NamedTuple):
    """A row for each n-gram, and one to end them. The last two words are the end and the start of a sentence.

    The n-grams that go on from a row lie between its `first` and the next row's, in the order of their last words.
    `shorter` is the row of the longest n-gram that it ends with.
    """

    rows: np.ndarray  # ROW
    words: np.ndarray  # (rows,) int32: the last of each n-gram
    end: int  # the word that ends a sentence, and so the number of real words

    @property
    def start(self) -> int:
        """The history at the start of a sentence."""
        return self.end + 2

    def follow(self, histories: np.ndarray, words: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """Each word's log probability after its history's row, and the row of the longest n-gram that it ends."""
        histories, words = (np.array(part, np.int32) for part in np.broadcast_arrays(histories, words))
        probabilities, rows = np.empty(len(words), np.float32), np.empty_like(words)
        _follow_each(self, histories, words, probabilities, rows)
        return probabilities, rows

    def corrections(self, histories: np.ndarray, words: np.ndarray) -> np.ndarray:
        """As the search made them."""
        weights = np.empty(len(words), np.float32)
        _correct_each(self, histories, words, weights)
        return weights


@inline
def _look_up(trie: Trie, history: int, word: int) -> tuple[np.float32, int]:
    """The back-off weights on the way to the longest n-gram of `word`, and its row. For word -1, `NO_HISTORY`."""
    weight = np.float32(0)
    while history != NO_HISTORY:
        low, end = trie.rows[np.uintp(history)].first, trie.rows[np.uintp(history + 1)].first
        high = end
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if trie.words[np.uintp(middle)] < word else (low, middle)
        if low < end and trie.words[np.uintp(low)] == word:
            return weight, low
        weight, history = weight + trie.rows[np.uintp(history)].backoff, trie.rows[np.uintp(history)].shorter
    return weight, word + 1


@inline
def correction(trie: Trie, history: int, word: int) -> tuple[np.float32, int]:
    """What to add to the unigram that the graph gave `word`, and the shortest history that tells the same from here.

    A word beyond the model's own keeps the graph's weight, after backing off.
    """
    weight, row = _look_up(trie, history, word if word < trie.end else -1)
    if row != NO_HISTORY:
        ahead = max(trie.rows[np.uintp(word + 1)].probability, np.float32(LEAST_AHEAD))
        weight += trie.rows[np.uintp(row)].probability - ahead
    while row != NO_HISTORY and trie.rows[np.uintp(row)].first == trie.rows[np.uintp(row + 1)].first:
        weight, row = weight + trie.rows[np.uintp(row)].backoff, trie.rows[np.uintp(row)].shorter
    return weight, row


@kernel
def _follow_each(
    trie: Trie, histories: np.ndarray, words: np.ndarray, probabilities: np.ndarray, rows: np.ndarray
) -> None:
    for i in range(len(words)):
        weight, rows[i] = _look_up(trie, histories[i], words[i])
        probabilities[i] = weight + trie.rows[rows[i]].probability


@kernel
def _correct_each(trie: Trie, histories: np.ndarray, words: np.ndarray, weights: np.ndarray) -> None:
    for i in range(len(words)):
        weights[i] = correction(trie, histories[i], words[i])[0]
