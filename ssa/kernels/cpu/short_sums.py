"""Products of eight-bit matrices on a processor with AVX2 and no VNNI, summed in 16 bits.

Such a processor multiplies bytes into 16-bit sums of two. Libraries widen each at once, with a second multiplication.
Here 64 products are added first, which nearly halves the work. No sum can overflow: each block of a frame is rounded so
coarsely that the length of its vector, times that of the weights', stays in range (Cauchy and Schwarz).

A block is 128 inputs. Of each four, the first two go into one sum and the others into another. A tile is the 6 frames
and 16 outputs whose sums fill the registers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from torch import Tensor

from ssa.kernels.compiling import kernel
from ssa.kernels.cpu.lanes import FEATURES, fma, load, splat, store
from ssa.kernels.cpu.quantizing import ZERO

PAYS = "+avx2" in FEATURES and not {"+avxvnni", "+avx512vnni"} & FEATURES
BLOCK, ROWS, COLUMNS = 128, 6, 16
_STEPS = BLOCK // 4
_CACHED = 200_000  # bytes of frames that meet all the weights before the next ones do
_BYTE, _SHORT, _INT, _FLOAT = ir.IntType(8), ir.IntType(16), ir.IntType(32), ir.FloatType()
_BYTES, _SHORTS = ir.VectorType(_BYTE, 32), ir.VectorType(_SHORT, 16)
_INTS, _FLOATS = ir.VectorType(_INT, 8), ir.VectorType(_FLOAT, 8)


class _Code:
    """The few instructions that the intrinsics below are written in."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder
        self.arrays = [context.make_array(k)(context, builder, a).data for k, a in zip(signature.args, arguments)]

    def at(self, start: Any, index: Any, size: int = 1) -> Any:
        index = ir.IntType(64)(index) if isinstance(index, int) else index
        return self.builder.gep(start, [self.builder.mul(index, index.type(size))], inbounds=True)

    def load(self, start: Any, offset: int, kind: Any) -> Any:
        return self.builder.load(self.builder.bitcast(self.at(start, offset), kind.as_pointer()), align=1)

    def store(self, value: Any, start: Any, offset: int = 0) -> Any:
        return self.builder.store(value, self.builder.bitcast(self.at(start, offset), value.type.as_pointer()), align=1)

    def call(self, name: str, kind: Any, *arguments: Any) -> Any:
        signature = ir.FunctionType(kind, [argument.type for argument in arguments])
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, signature, name), arguments)

    def spread(self, value: Any, times: int = 8) -> Any:
        one = self.builder.insert_element(ir.VectorType(value.type, times)(ir.Undefined), value, _INT(0))
        return self.builder.shuffle_vector(one, one, ir.VectorType(_INT, times)([0] * times))

    def larger(self, one: Any, other: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", one, other), one, other)

    def folded(self, values: Any, combine: Callable[[Any, Any], Any], size: int) -> list[Any]:
        """So many values, each of which combines all that are that far apart."""
        while (half := values.type.count // 2) >= size:
            orders = (ir.VectorType(_INT, half)(list(range(first, first + half))) for first in (0, half))
            values = combine(*(self.builder.shuffle_vector(values, values, order) for order in orders))
        return [self.builder.extract_element(values, _INT(place)) for place in range(size)]


@intrinsic
def _round_block(_: Any, values: Any, rounded: Any, longest: Any) -> Any:
    """Returns the step from one integer to the next."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _Code(context, builder, signature, arguments[:2])
        values = code.load(code.arrays[0], 0, ir.VectorType(_FLOAT, BLOCK))
        squares = builder.fmul(values, values)
        (largest,), sums = code.folded(squares, code.larger, 1), code.folded(squares, builder.fadd, 4)
        length = code.larger(builder.fadd(*sums[:2]), builder.fadd(*sums[2:]))
        least = builder.fmul(largest, _FLOAT(127**-2)), builder.fdiv(length, builder.fmul(arguments[2], arguments[2]))
        step = code.call("llvm.sqrt.f32", _FLOAT, code.larger(_FLOAT(1e-30), code.larger(*least)))
        scaled = builder.fmul(values, code.spread(builder.fdiv(_FLOAT(1), step), BLOCK))
        integers = builder.fptosi(builder.fadd(scaled, values.type([ZERO + 0.5] * BLOCK)), ir.VectorType(_INT, BLOCK))
        code.store(builder.trunc(integers, ir.VectorType(_BYTE, BLOCK)), code.arrays[1])
        return step

    return types.float32(values, rounded, types.float32), emit


def _block_sums(code: _Code, frames: Any, weights: Any) -> list[Any]:
    """For each row and each half of the columns. They start from minus what `ZERO` adds, and may wrap on the way."""
    builder = code.builder
    sums = [cgutils.alloca_once_value(builder, code.load(weights, 32 * (n % 2), _SHORTS)) for n in range(2 * ROWS)]
    with cgutils.for_range(builder, ir.IntType(64)(_STEPS)) as step:
        here, there = code.at(frames, step.index, 4), code.at(weights, step.index, 64)
        halves = [code.load(there, 64 + 32 * half, _BYTES) for half in range(2)]
        for row in range(ROWS):
            four = builder.bitcast(code.spread(code.load(here, row * BLOCK, _INT)), _BYTES)
            for half, total in zip(halves, sums[2 * row :]):
                pairs = code.call("llvm.x86.avx2.pmadd.ub.sw", _SHORTS, four, half)
                builder.store(builder.add(builder.load(total), pairs), total)
    return [code.call("llvm.x86.avx2.pmadd.wd", _INTS, builder.load(total), _SHORTS([1] * 16)) for total in sums]


@intrinsic
def _add_block(_: Any, frames: Any, steps: Any, weights: Any, tile: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        code = _Code(context, builder, signature, arguments)
        frames, steps, weights, tile = code.arrays
        for n, total in enumerate(_block_sums(code, frames, weights)):
            parts = builder.sitofp(total, _FLOATS), code.spread(code.load(steps, n // 2, _FLOAT))
            code.store(code.call("llvm.fmuladd.v8f32", _FLOATS, *parts, code.load(tile, 8 * n, _FLOATS)), tile, 8 * n)

    return types.void(frames, steps, weights, tile), emit


@kernel
def _round(frames: np.ndarray, longest: np.ndarray, rounded: np.ndarray, steps: np.ndarray) -> None:
    for t in range(len(frames)):
        for block in range(len(longest)):
            place = t // ROWS, block, t % ROWS
            steps[place] = _round_block(frames[t, block], rounded[place], longest[block])


@kernel
def _multiply(
    frames: np.ndarray,
    steps: np.ndarray,
    weights: np.ndarray,
    scales: np.ndarray,
    bias: np.ndarray,
    tile: np.ndarray,
    products: np.ndarray,
) -> None:
    at_once = 1 + _CACHED // frames[0].size
    for first in range(0, len(frames), at_once):
        for column in range(0, len(bias), COLUMNS):
            for group in range(first, min(first + at_once, len(frames))):
                for block in range(frames.shape[1]):
                    _add_block(frames[group, block], steps[group, block], weights[column // COLUMNS, block], tile)
                for row in range(ROWS):
                    product = fma(load(tile, row * COLUMNS), load(scales, column), load(bias, column))
                    store(products, (group * ROWS + row) * len(bias) + column, product)
                    store(tile, row * COLUMNS, splat(0.0))


class ShortSums:
    """An affine map, from integer weights, of which no pair exceeds 128, and the step of each row."""

    def __init__(self, weights: Tensor, scales: Tensor, bias: Tensor) -> None:
        fours = weights.view(torch.int32).view(len(weights) // COLUMNS, COLUMNS, -1, _STEPS).permute(0, 2, 3, 1)
        laid_out = torch.empty(*fours.shape[:2], 1 + _STEPS, COLUMNS, dtype=torch.int32)
        laid_out[:, :, 1:] = fours
        self._weights, self._scales, self._bias = laid_out.view(torch.int8).numpy(), scales.numpy(), bias.numpy()
        longest = torch.ones(fours.shape[1])
        for panels in laid_out.split(8):  # few at a time, which stay in the cache
            values = panels[:, :, 1:].view(torch.int8).float()
            sums, squares = (part.sum(2).unflatten(2, (-1, 2)).sum(3) for part in (values, values.square()))
            panels[:, :, 0] = (-ZERO * sums.int()).short().view(torch.int32)
            longest = longest.maximum(squares.amax((0, 2)).sqrt())
        rounding = (BLOCK / 2) ** 0.5 / 2  # the most that it adds to a length
        self._longest = (32767 / longest - rounding).numpy()  # that a block of a frame may be

    def __call__(self, frames: Tensor) -> Tensor:
        """(frames, inputs), contiguous and in single precision."""
        shape = -(-len(frames) // ROWS), len(self._longest), ROWS
        rounded, steps = torch.empty(*shape, BLOCK, dtype=torch.uint8).numpy(), np.zeros(shape, np.float32)
        _round(frames.view(len(frames), -1, BLOCK).numpy(), self._longest, rounded, steps)
        products, tile = torch.empty(shape[0] * ROWS, len(self._bias)), np.zeros(ROWS * COLUMNS, np.float32)
        _multiply(rounded, steps, self._weights, self._scales, self._bias, tile, products.numpy())
        return products[: len(frames)]
