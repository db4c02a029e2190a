"""`Lanes`: sixteen float32 values that Numba keeps in vector registers.

LLVM maps the type to whatever the processor has (AVX-512, AVX2, NEON). Numba's automatic
vectoriser cannot keep a running sum in registers across an inner loop, nor vectorise `exp`.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, codegen, config, types
from numba.extending import intrinsic, models, overload, register_model

from ssa.kernels.compiling import inline

LANES = 16
FEATURES = frozenset((config.CPU_FEATURES or codegen.get_host_cpu_features()).split(","))  # of the processor
IN_ONE_REGISTER = "+avx512f" in FEATURES

Lanes = Any  # for annotations; a value of this type exists only inside compiled code
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)


def aligned(rows: int, columns: int) -> np.ndarray:
    """Zeros that start a cache line."""
    room = np.zeros(rows * columns + LANES, np.float32)
    return room[-room.ctypes.data // 4 % LANES :][: rows * columns].reshape(rows, columns)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_lanes = _LanesType()


def _item(context: Any, builder: Any, array_type: Any, args: Any, kind: Any) -> Any:
    """A pointer to `kind`, from an array and a flat index."""
    data = context.make_array(array_type)(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), kind.as_pointer())


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Any = _FLOATS) -> Any:
    return _item(context, builder, signature.args[0], args, kind)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Sixteen values from a flat index of a contiguous float32 array."""
    return _lanes(array, types.intp), lambda c, b, s, args: b.load(_address(c, b, s, args), align=4)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, types.intp, _lanes), emit


def _order(lanes: Sequence[int]) -> Any:
    return ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))


def _spread(builder: Any, value: Any, times: int = LANES) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, times)(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _order([0] * times))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """The same value in every lane."""
    return _lanes(types.float32), lambda c, b, s, args: _spread(b, args[0])


@intrinsic
def splat_at(_: Any, array: Any, index: Any) -> Any:
    """The value at a flat index in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _address(context, builder, signature, args, ir.FloatType())
        return _spread(builder, builder.load(pointer))

    return _lanes(array, types.intp), emit


@intrinsic
def pair_at(_: Any, array: Any, index: Any) -> Any:
    """The two values from a flat index on, in turn through all lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _address(context, builder, signature, args, ir.DoubleType())
        return builder.bitcast(_spread(builder, builder.load(pointer, align=4), LANES // 2), _FLOATS)

    return _lanes(array, types.intp), emit


@intrinsic
def copy_pair(_: Any, source: Any, index: Any, target: Any, place: Any) -> Any:
    """Two values in one move, between flat indices."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        here, there = (_item(context, builder, signature.args[n], args[n:], ir.DoubleType()) for n in (0, 2))
        builder.store(builder.load(here, align=4), there, align=4)

    return types.void(source, types.intp, target, types.intp), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring the item at a flat index into the cache. It need not exist."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = _address(context, builder, signature, args, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *[ir.IntType(32)] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, *map(ir.IntType(32), (0, 3, 1))])  # to read, soon, as data

    return types.void(array, types.intp), emit


@intrinsic
def either(_: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """`chosen if condition else other` for integers, without a branch that would be mispredicted."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return types.intp(types.boolean, types.intp, types.intp), emit


@intrinsic
def lanes_above(_: Any, values: Any, limit: Any) -> Any:
    """A bit for each lane that exceeds the limit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", args[0], _spread(builder, args[1])), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_lanes, types.float32), emit


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _c, builder, _s, args: builder.cttz(args[0], cgutils.true_bit)


def _call(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(args))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), args)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c"""
    return _lanes(_lanes, _lanes, _lanes), lambda _c, builder, _s, args: _call(builder, "fmuladd", *args)


def _unary(emit: Callable[[Any, Any], Any]) -> Any:
    return intrinsic(lambda _, x: (_lanes(_lanes), lambda c, builder, s, args: emit(builder, *args)))


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    return intrinsic(lambda _, x, y: (_lanes(_lanes, _lanes), lambda c, builder, s, args: emit(builder, *args)))


def _define(symbol: Any, instruction: str) -> None:
    apply = _binary(lambda builder, x, y: getattr(builder, instruction)(x, y))
    overload(symbol)(lambda x, y: (lambda x, y: apply(x, y)) if x == y == _lanes else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

_BIAS, _MANTISSA = _INTS([127] * LANES), _INTS([23] * LANES)
maximum = _binary(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
# The sums of neighbouring lanes: those of x, and then those of y.
pair_sums = _binary(lambda b, x, y: b.fadd(*(b.shuffle_vector(x, y, _order(range(n, 2 * LANES, 2))) for n in (0, 1))))
_nearest = _unary(lambda b, x: _call(b, "rint", x))
_two_to = _unary(lambda b, n: b.bitcast(b.shl(b.add(b.fptosi(n, _INTS), _BIAS), _MANTISSA), _FLOATS))
_exponent = _unary(lambda b, x: b.sitofp(b.sub(b.lshr(b.bitcast(x, _INTS), _MANTISSA), _BIAS), _FLOATS))

_LN2 = 0.6931471805599453


@inline
def exp(x: Lanes) -> Lanes:
    """For x <= 60, as 2^n * exp(r) with |r| <= ln(2) / 2. Clamped, since denormals are slow."""
    x = maximum(x, splat(-60.0))
    n = _nearest(x * splat(1 / _LN2))
    r = fma(n, splat(-_LN2), x)
    series = fma(fma(splat(1 / 720), r, splat(1 / 120)), r, splat(1 / 24))
    series = fma(fma(series, r, splat(1 / 6)), r, splat(0.5))
    return fma(fma(series, r, splat(1.0)), r, splat(1.0)) * _two_to(n)


@inline
def log(x: Lanes) -> Lanes:
    """For x > 0, as n ln(2) + 2 atanh((m - 1) / (m + 1)) with m near one."""
    n = _exponent(x * splat(2**0.5))
    m = x * _two_to(splat(0.0) - n)
    s = (m - splat(1.0)) / (m + splat(1.0))
    series = fma(fma(fma(splat(2 / 7), s * s, splat(2 / 5)), s * s, splat(2 / 3)), s * s, splat(2.0))
    return fma(n, splat(_LN2), s * series)
