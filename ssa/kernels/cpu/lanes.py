"""`Lanes`: sixteen float32 values that Numba keeps in vector registers.

LLVM maps the type to whatever the processor has (AVX-512, AVX2, NEON). Numba's automatic
vectoriser cannot keep a running sum in registers across an inner loop, nor vectorise `exp`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

LANES = 16

# Kernels allocate nothing. Without Numba's runtime, arrays are passed with no reference counting.
_Compiler = Callable[[Callable[..., Any]], Any]
kernel: _Compiler = numba.njit(nogil=True, cache=True, error_model="numpy", _nrt=False)
fused_kernel: _Compiler = numba.njit(nogil=True, cache=True, error_model="numpy", _nrt=False, fastmath={"contract"})
inline: _Compiler = numba.njit(forceinline=True, error_model="numpy", _nrt=False)

Lanes = Any  # for annotations; a value of this type exists only inside compiled code
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Sixteen values from a flat index of a contiguous float32 array."""
    return _lanes(array, types.intp), lambda c, b, s, args: b.load(_address(c, b, s, args), align=4)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, types.intp, _lanes), emit


def _spread(builder: Any, value: Any) -> Any:
    one = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _INTS([0] * LANES))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """The same value in every lane."""
    return _lanes(types.float32), lambda c, b, s, args: _spread(b, args[0])


@intrinsic
def splat_at(_: Any, array: Any, index: Any) -> Any:
    """The value at a flat index in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = builder.bitcast(_address(context, builder, signature, args), ir.FloatType().as_pointer())
        return _spread(builder, builder.load(pointer))

    return _lanes(array, types.intp), emit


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
_nearest = _unary(lambda b, x: _call(b, "rint", x))
_two_to = _unary(lambda b, n: b.bitcast(b.shl(b.add(b.fptosi(n, _INTS), _BIAS), _MANTISSA), _FLOATS))
_exponent = _unary(lambda b, x: b.sitofp(b.sub(b.lshr(b.bitcast(x, _INTS), _MANTISSA), _BIAS), _FLOATS))

_LN2 = 0.6931471805599453


@inline
def exp(x: Lanes) -> Lanes:
    """For x <= 0, as 2^n * exp(r) with |r| <= ln(2) / 2. Clamped, since denormals are slow."""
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
