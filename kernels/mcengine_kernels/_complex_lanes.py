"""Eight complex numbers as one, so that a Fourier transform runs on vector instructions.

They lie in a group of real lanes, z[t, lane]: number k has its real parts in row 2k and its
imaginary parts in row 2k + 1. They can be added, subtracted and multiplied, and multiplied by a
real number on their right. Unlike real lanes, they keep the precision in which they are stored.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from . import LANES
from ._vector_math import in_every_lane

type ComplexLanes = Any

_FUSED = ("contract",)


class _ComplexLanesType(types.Type):  # type: ignore[misc]
    def __init__(self, precision: Any) -> None:
        self.precision = precision
        super().__init__(f"complex lanes of {precision}")


@extending.register_model(_ComplexLanesType)
class _ComplexLanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    """A vector of real parts and a vector of imaginary parts."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        part = ir.VectorType(manager.lookup(numba_type.precision).get_value_type(), LANES)
        super().__init__(manager, numba_type, ir.ArrayType(part, 2))


def _join(builder: Any, real: Any, imaginary: Any) -> Any:
    pair = ir.ArrayType(real.type, 2)(ir.Undefined)
    return builder.insert_value(builder.insert_value(pair, real, 0), imaginary, 1)


def _parts(builder: Any, z: Any) -> tuple[Any, Any]:
    return builder.extract_value(z, 0), builder.extract_value(z, 1)


def _define_sum(operation: Any, instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _parts(builder, values[0])
        c, d = _parts(builder, values[1])
        combine = getattr(builder, instruction)
        return _join(builder, combine(a, c, flags=_FUSED), combine(b, d, flags=_FUSED))

    extending.lower_builtin(operation, _ComplexLanesType, _ComplexLanesType)(lower)


def _multiply(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    def times(x: Any, y: Any) -> Any:
        return builder.fmul(x, y, flags=_FUSED)

    a, b = _parts(builder, values[0])
    c, d = _parts(builder, values[1])
    real = builder.fsub(times(a, c), times(b, d), flags=_FUSED)
    imaginary = builder.fadd(times(a, d), times(b, c), flags=_FUSED)
    return _join(builder, real, imaginary)


def _scale(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number = context.cast(builder, values[1], signature.args[1], signature.args[0].precision)
    factor = in_every_lane(builder, number)
    scaled = [builder.fmul(part, factor, flags=_FUSED) for part in _parts(builder, values[0])]
    return _join(builder, *scaled)


def _type_of_result(_: Any) -> Callable[[Any, Any], Any]:
    def typer(left: Any, right: Any) -> Any:
        if isinstance(left, _ComplexLanesType) and (right == left or right in types.real_domain):
            return left
        return None

    return typer


for _operation in (operator.add, operator.sub, operator.mul):
    extending.type_callable(_operation)(_type_of_result)
_define_sum(operator.add, "fadd")
_define_sum(operator.sub, "fsub")
extending.lower_builtin(operator.mul, _ComplexLanesType, _ComplexLanesType)(_multiply)
extending.lower_builtin(operator.mul, _ComplexLanesType, types.Float)(_scale)


def _addresses(context: Any, builder: Any, signature: Any, values: Any, part: Any) -> list[Any]:
    """Address the real and the imaginary part of number values[1] in the array values[0]."""
    array, index = signature.args[:2]
    if array.layout != "C":
        raise TypeError(f"cannot take complex lanes of {array}")
    data = context.make_array(array)(context, builder, values[0]).data
    pairs = builder.bitcast(data, ir.ArrayType(part, 2).as_pointer())
    k = context.cast(builder, values[1], index, types.intp)
    return [builder.gep(pairs, [k, ir.IntType(32)(which)], inbounds=True) for which in range(2)]


def _load(_: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type).element
        addresses = _addresses(context, builder, signature, values, vector)
        return _join(builder, *(builder.load(address, align=4) for address in addresses))

    return _ComplexLanesType(array.dtype)(array, index), lower


def _spread(_: Any, array: Any, index: Any) -> Any:
    precision = array.dtype.underlying_float

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.get_value_type(precision)
        addresses = _addresses(context, builder, signature, values, number)
        parts = [in_every_lane(builder, builder.load(address)) for address in addresses]
        return _join(builder, *parts)

    return _ComplexLanesType(precision)(array, index), lower


def _store(_: Any, array: Any, index: Any, z: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = _parts(builder, values[2])
        addresses = _addresses(context, builder, signature, values, parts[0].type)
        for part, address in zip(parts, addresses, strict=True):
            builder.store(part, address, align=4)
        return context.get_dummy_value()

    if z.precision != array.dtype:
        raise TypeError(f"cannot store {z} in {array}")
    return types.none(array, index, z), lower


def _conjugate(_: Any, z: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, imaginary = _parts(builder, values[0])
        return _join(builder, real, builder.fneg(imaginary))

    return z(z), lower


def _times_i(_: Any, z: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, imaginary = _parts(builder, values[0])
        return _join(builder, builder.fneg(imaginary), real)

    return z(z), lower


#: ``load_complex(z, k)`` is z[2k] + i z[2k + 1], lane by lane.
load_complex: Callable[..., ComplexLanes] = extending.intrinsic(_load)
store_complex: Callable[..., None] = extending.intrinsic(_store)
#: ``spread(w, k)`` is w[k] in every lane, where w is a plain array of complex numbers.
spread: Callable[..., ComplexLanes] = extending.intrinsic(_spread)
conjugate: Callable[..., ComplexLanes] = extending.intrinsic(_conjugate)
times_i: Callable[..., ComplexLanes] = extending.intrinsic(_times_i)
