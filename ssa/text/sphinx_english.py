"""The CMU dictionary and CMU Sphinx's general US English trigram, as the `pocketsphinx` package holds them."""

import functools
import math
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ssa.errors import InputError
from ssa.text.lm.ngram_arrays import Level, NGramArrays

ENGLISH = "english"  # as model=, lexicon= and lm=
_CURE = "Install it again: pip install --force-reinstall pocketsphinx"
_MAGIC = b"Trie Language Model\x03"  # with the order
_TO_NATURAL = math.log(1.0001)  # the base of its logs
_CODE_BITS = 16  # of a probability or a back-off weight, as a place in a table
_ORDINARY_TEXT = 50_000  # words
_UNIGRAM = np.dtype([("probability", "<f4"), ("backoff", "<f4"), ("first", "<u4")])


def package_file(name: str) -> Path:
    """The package is not imported: only its data is of use."""
    spec = find_spec("pocketsphinx")
    if not (spec and spec.origin and (path := Path(spec.origin).parent / "model/en-us" / name).is_file()):
        raise InputError(f"English needs {name} from the package pocketsphinx, which is missing. {_CURE}")
    return path


@functools.cache
def pronunciations() -> dict[str, list[str]]:
    entries = defaultdict(list)
    for line in package_file("cmudict-en-us.dict").read_text(encoding="utf-8").splitlines():
        word, _, phones = line.partition(" ")
        entries[word.partition("(")[0]].append(phones)
    return dict(entries)


def trigram_file() -> Path:
    return package_file("en-us.lm.bin")


class _Records(NamedTuple):
    """Packed bit by bit. One more than `size` closes the last one's range."""

    packed: np.ndarray
    size: int
    widths: list[int]

    def fields(self) -> list[np.ndarray]:
        windows = np.ndarray(len(self.packed) - 7, "<i8", self.packed, strides=(1,))
        starts = np.arange(self.size + 1) * sum(self.widths) + np.cumsum([0, *self.widths[:-1]])[:, None]
        return [(windows[at >> 3] >> (at & 7)) & ((1 << bits) - 1) for at, bits in zip(starts, self.widths)]


class _TrigramFile:
    """Its parts, which follow one another in this order."""

    def __init__(self) -> None:
        self._data, self._at = trigram_file().read_bytes(), 0
        try:
            if self._take("u1", len(_MAGIC)).tobytes() != _MAGIC:
                raise ValueError("it is no trigram")
            words, bigrams, trigrams, _ = self._take("<u4", 4).tolist()
            self.tables = _TO_NATURAL * self._take("<f4", 3 << _CODE_BITS).reshape(3, -1)
            self.unigrams = self._take(_UNIGRAM, words + 1)
            self.bigrams = self._records(bigrams, [words.bit_length(), _CODE_BITS, _CODE_BITS, trigrams.bit_length()])
            self.trigrams = self._records(trigrams, [words.bit_length(), _CODE_BITS])
            self.words = self._take("u1", self._take("<u4", 1).item()).tobytes().decode().split("\0")[:-1]
        except ValueError as error:
            raise InputError(f"Cannot read {trigram_file()} ({error}). {_CURE}") from error

    def _take(self, dtype: np.dtype | str, count: int) -> np.ndarray:
        values = np.frombuffer(self._data, dtype, count, self._at)
        self._at += values.nbytes
        return values

    def _records(self, size: int, widths: list[int]) -> _Records:
        return _Records(self._take("u1", ((size + 1) * sum(widths) + 7) // 8 + 8), size, widths)


@functools.cache
def word_counts() -> dict[str, int]:
    """How often the common words come in an ordinary text."""
    file, known = _TrigramFile(), pronunciations()
    counts = (_ORDINARY_TEXT * np.exp(_TO_NATURAL * file.unigrams["probability"])).round().astype(int).tolist()
    return {word: count for word, count in zip(file.words, counts) if count and word in known}


def _longer(grams: np.ndarray, firsts: np.ndarray, words: np.ndarray) -> np.ndarray:
    """The trie runs backward: below an n-gram lie the words that may come before it."""
    return np.column_stack([words[: firsts[-1]], grams.repeat(np.diff(firsts), 0)]).astype(np.int32)


def trigram() -> NGramArrays:
    file = _TrigramFile()
    chances, backoffs, last_chances = file.tables
    (second, backoff, chance, firsts), (third, last_chance) = file.bigrams.fields(), file.trigrams.fields()
    ones = np.arange(len(file.words), dtype=np.int32)[:, None]
    twos = _longer(ones, file.unigrams["first"].astype(np.int64), second)  # fewer than the head counts
    threes = _longer(twos, firsts[: len(twos) + 1], third)
    levels = [
        Level(ones, *(_TO_NATURAL * file.unigrams[field][:-1] for field in ("probability", "backoff"))),
        Level(twos, chances[chance[: len(twos)]], backoffs[backoff[: len(twos)]]),
        Level(threes, last_chances[last_chance[: len(threes)]], np.zeros(len(threes), np.float32)),
    ]
    return NGramArrays(file.words, levels)
