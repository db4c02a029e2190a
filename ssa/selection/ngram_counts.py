"""Counting the n-grams of many short sequences, such as the letters of drafts, with no dictionary of them."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

UNITS = 1 << 21  # that n-grams are hashed to. An archive has far fewer that recur
_MIXER, _SHIFT = np.uint64(0x9E3779B97F4A7C15), np.uint64(29)


def as_symbols(text: str) -> np.ndarray:
    """With a space at each end, so that a word has the same n-grams wherever it stands."""
    return np.frombuffer(f" {text} ".encode("utf-32-le", "surrogatepass"), np.uint32)


def ngram_counts(sequences: Sequence[np.ndarray], order: int) -> scipy.sparse.csr_array:
    """(sequences, UNITS), of all orders up to this one."""
    lengths = list(map(len, sequences))
    symbols = np.concatenate([np.zeros(0, np.uint64), *sequences], dtype=np.uint64, casting="unsafe")
    owners = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    keys = np.zeros_like(symbols)
    counts = scipy.sparse.csr_array((len(lengths), UNITS), dtype=np.float32)
    for last in range(min(order, len(symbols))):
        keys = (keys[: len(symbols) - last] + symbols[last:] + np.uint64(1)) * _MIXER
        keys ^= keys >> _SHIFT
        is_whole = owners[: len(keys)] == owners[last:]
        places = owners[last:][is_whole], (keys[is_whole] % np.uint64(UNITS)).astype(np.int32)
        counts += scipy.sparse.csr_array((np.ones(len(places[0]), np.float32), places), counts.shape)
    return counts
