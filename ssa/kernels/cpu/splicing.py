"""Splicing and projecting cepstra in one pass, without the spliced copy."""

from collections.abc import Sequence

import numpy as np

from ssa.kernels.compiling import kernel
from ssa.kernels.cpu.lanes import LANES, fma, load, splat_at, store
from ssa.threads import even_ranges, in_parallel

_ROWS = 4  # frames at a time


@kernel
def _project(
    cepstra: np.ndarray, mean: np.ndarray, matrix: np.ndarray, padded: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> None:
    frames, size = cepstra.shape
    width = len(matrix) - 1
    stride = matrix.shape[1]
    context = width // size // 2
    for t in range(frames + 2 * context + _ROWS):
        source = cepstra[min(max(t - context, 0), frames - 1)]
        for d in range(size):
            padded[np.uintp(t * size + d)] = source[d] - mean[d]
    for t in range(0, frames, _ROWS):
        for column in range(0, stride, LANES):
            a = b = c = e = load(matrix, width * stride + column)
            for k in range(width):
                weights, at = load(matrix, k * stride + column), t * size + k
                a = fma(weights, splat_at(padded, at), a)
                b = fma(weights, splat_at(padded, at + size), b)
                c = fma(weights, splat_at(padded, at + 2 * size), c)
                e = fma(weights, splat_at(padded, at + 3 * size), e)
            store(rows, column, a)
            store(rows, stride + column, b)
            store(rows, 2 * stride + column, c)
            store(rows, 3 * stride + column, e)
        for row in range(min(_ROWS, frames - t)):
            for d in range(out.shape[1]):
                out[np.uintp(t + row), np.uintp(d)] = rows[np.uintp(row), np.uintp(d)]


def splice_and_project(
    cepstra: Sequence[np.ndarray], means: Sequence[np.ndarray], maps: Sequence[np.ndarray]
) -> np.ndarray:
    """Each utterance, less its mean, through its affine map (dim, spliced + 1); the results end to end."""
    lengths, (dim, width) = [len(part) for part in cepstra], maps[0].shape
    firsts = np.cumsum([0, *lengths]).tolist()
    out = np.empty((sum(lengths), dim), np.float32)
    laid_out = {
        key: np.pad(matrix.T, ((0, 0), (0, -dim % LANES))).copy() for key, matrix in {id(m): m for m in maps}.items()
    }

    def work(span: range) -> None:
        padded = np.empty((max(lengths) + _ROWS) * cepstra[0].shape[1] + width, np.float32)
        rows = np.empty((_ROWS, dim + -dim % LANES), np.float32)
        for i in span:
            _project(cepstra[i], means[i], laid_out[id(maps[i])], padded, rows, out[firsts[i] : firsts[i + 1]])

    list(in_parallel(work, even_ranges(lengths)))
    return out
