"""The instructions for log and exp of a vector. LLVM would call the C library for each lane."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from . import LANES

DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(64), LANES)

_FUSED = ("contract",)

# A double has a sign, an exponent with this bias, and this many bits of fraction.
_BIAS = 1023
_FRACTION_BITS = 52
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_BITS_OF_TWO_TO_52 = 0x4330000000000000
#: Adding this rounds a small number to a whole one, which then fills the lowest bits of the sum.
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS
#: log 2 in two parts. The first is so short that its whole multiples are exact.
_LOG_TWO_HEAD = 0.693145751953125
_LOG_TWO_TAIL = 1.4286068203094173e-06


def in_every_lane(builder: Any, number: Any) -> Any:
    """Emit a vector that repeats one number."""
    empty = ir.VectorType(number.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _reals(value: float) -> Any:
    return DOUBLES([value] * LANES)


def _integers(value: int) -> Any:
    return INTEGERS([value] * LANES)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=_FUSED), c, flags=_FUSED)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """Emit coefficients[0] + coefficients[1] x + ..., by Horner's rule."""
    total = _reals(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = _multiply_add(builder, total, x, _reals(coefficient))
    return total


def emit_builtin(name: str) -> Callable[[Any, Any], Any]:
    """Return the emitter of one of LLVM's own functions, of a number or a vector."""

    def emit(builder: Any, x: Any) -> Any:
        suffix = f"v{LANES}f64" if x.type == DOUBLES else "f64"
        kind = ir.FunctionType(x.type, [x.type])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
        return builder.call(function, [x])

    return emit


def emit_log(builder: Any, x: Any) -> Any:
    """Emit log x = e log 2 + 2 atanh(f / (f + 2)), where x = (1 + f) 2^e and f is near 0.

    x must be positive and finite.
    """
    if x.type != DOUBLES:
        return emit_builtin("log")(builder, x)
    # This offset carries into the exponent just when the fraction reaches sqrt(2).
    offset = (_BIAS << _FRACTION_BITS) - _BITS_OF_ROOT_HALF
    bits = builder.add(builder.bitcast(x, INTEGERS), _integers(offset))
    exponent = builder.lshr(bits, _integers(_FRACTION_BITS))
    exponent = builder.bitcast(builder.or_(exponent, _integers(_BITS_OF_TWO_TO_52)), DOUBLES)
    e = builder.fsub(exponent, _reals(2.0**_FRACTION_BITS + _BIAS))
    fraction = builder.and_(bits, _integers((1 << _FRACTION_BITS) - 1))
    near_one = builder.bitcast(builder.add(fraction, _integers(_BITS_OF_ROOT_HALF)), DOUBLES)
    f = builder.fsub(near_one, _reals(1.0))
    s = builder.fdiv(f, builder.fadd(f, _reals(2.0)))
    series = _polynomial(builder, builder.fmul(s, s), [2 / (2 * k + 1) for k in range(9)])
    return builder.fadd(builder.fmul(e, _reals(math.log(2))), builder.fmul(s, series))


def emit_exp(builder: Any, x: Any) -> Any:
    """Emit exp x = 2^k exp(r), where x = k log 2 + r and k is the nearest whole number."""
    if x.type != DOUBLES:
        return emit_builtin("exp")(builder, x)
    # Past these ends the result is already 0 or infinite. NaN stays NaN.
    x = builder.select(builder.fcmp_ordered("<", x, _reals(-750.0)), _reals(-750.0), x)
    x = builder.select(builder.fcmp_ordered(">", x, _reals(710.0)), _reals(710.0), x)
    rounded = _multiply_add(builder, x, _reals(1 / math.log(2)), _reals(_ROUNDER))
    k = builder.fsub(rounded, _reals(_ROUNDER))
    r = _multiply_add(builder, k, _reals(-_LOG_TWO_HEAD), x)
    r = _multiply_add(builder, k, _reals(-_LOG_TWO_TAIL), r)
    value = _polynomial(builder, r, [1 / math.factorial(power) for power in range(14)])
    # 2^k itself can be out of range, so it is applied in two halves.
    both = builder.add(builder.bitcast(rounded, INTEGERS), _integers(2 * _BIAS))
    first = builder.lshr(both, _integers(1))
    for exponent in (first, builder.sub(both, first)):
        power_of_two = builder.shl(exponent, _integers(_FRACTION_BITS))
        value = builder.fmul(value, builder.bitcast(power_of_two, DOUBLES))
    return value
