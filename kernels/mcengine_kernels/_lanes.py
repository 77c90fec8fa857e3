"""Eight paths as one number, so that a plain recurrence runs on vector instructions.

A recurrence is serial in time but parallel across replications. Paths come in one of two
layouts, with time on axis 1 in both:

    rows    paths[path, t]           ``load(paths, (i, t))`` is a float
    lanes   paths[group, t, lane]    ``load(paths, (i, t))`` is a vector of LANES floats

Arithmetic is the same on both, so each kernel is written once: it scores a user's series as a
row, and simulated paths as lanes. It is in double precision, unless all the lanes in it come from
`load_as` in single. Those take only the four operations and the comparisons.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from . import LANES
from ._vector_math import DOUBLES, emit_builtin, emit_exp, emit_log, in_every_lane

type Lanes = Any


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, precision: Any) -> None:
        self.precision = precision
        super().__init__(f"lanes of {precision}")

    def unify(self, context: Any, other: Any) -> Any:
        """Let a sum start as ``0.0`` and go on as a vector."""
        is_operand = isinstance(other, (types.Float, types.Integer, _LanesType))
        return _widest_lanes(self, other) if is_operand else None


_DOUBLE_LANES = _LanesType(types.float64)
_SINGLE_LANES = _LanesType(types.float32)


@extending.register_model(_LanesType)
class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        number = manager.lookup(numba_type.precision).get_value_type()
        super().__init__(manager, numba_type, ir.VectorType(number, LANES))


@extending.lower_cast(types.Number, _LanesType)  # type: ignore[untyped-decorator]
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return in_every_lane(builder, context.cast(builder, value, source, target.precision))


@extending.lower_cast(_LanesType, _LanesType)  # type: ignore[untyped-decorator]
def _convert(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    convert = builder.fpext if target == _DOUBLE_LANES else builder.fptrunc
    return convert(value, context.get_value_type(target))


def _widest_lanes(*operands: Any) -> Any:
    """Return the type of the most precise lanes among the operands, or None if there are none."""
    return next((lanes for lanes in (_DOUBLE_LANES, _SINGLE_LANES) if lanes in operands), None)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Lower an operation with ``emit``, once its operands have the type of its result."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = signature.return_type
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, v, kind, result) for v, kind in pairs))

    return lower


def _elementwise(emit: Callable[..., Any], *operands: Any) -> tuple[Any, Any]:
    """Type an operation as a vector if any operand is one, and lower it with ``emit``."""
    result = _widest_lanes(*operands) or types.float64
    return result(*operands), _lowering(emit)


def _define_operator(operation: Any, instruction: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=("contract",))

    extending.type_callable(operation)(lambda _: lambda a, b: _widest_lanes(a, b))
    for pair in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
        extending.lower_builtin(operation, *pair)(_lowering(emit))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, "i" + _name), _instruction)


def _choose(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _address(context: Any, builder: Any, array: Any, value: Any, indices: list[Any]) -> Any:
    """Address one number. `make_array` would copy the array's header, which is slow to compile."""
    model = context.data_model_manager[array]
    data = model.get(builder, value, "data")
    if array.layout != "C":
        strides = cgutils.unpack_tuple(builder, model.get(builder, value, "strides"))
        return cgutils.get_item_pointer2(context, builder, data, strides, strides, "A", indices)
    offset = indices[0]
    for axis in range(1, array.ndim):
        length = builder.extract_value(value, [model.get_field_position("shape"), axis])
        offset = builder.add(builder.mul(offset, length), indices[axis])
    return builder.gep(data, [offset])


def _pointer(context: Any, builder: Any, array: Any, index: Any, values: Any) -> Any:
    """Address ``array[index]``: one number, or the lanes on a last axis that is left over."""
    if isinstance(index, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), index, strict=True)
    else:
        parts = zip([values[1]], [index], strict=True)
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    if len(indices) == array.ndim:
        return _address(context, builder, array, values[0], indices)
    zero = context.get_constant(types.intp, 0)
    first = _address(context, builder, array, values[0], [*indices, zero])
    vector = ir.VectorType(context.get_data_type(array.dtype), LANES)
    return builder.bitcast(first, vector.as_pointer())


def _stored(array: Any, index: Any) -> Any:
    """Return the type of ``array[index]``: one number, or lanes."""
    depth = len(index) if isinstance(index, types.BaseTuple) else 1
    if array.ndim == depth:
        return array.dtype
    if array.ndim == depth + 1 and array.layout == "C":
        return _LanesType(array.dtype)
    raise TypeError(f"cannot take lanes of {array} at {index}")


def _loaded(array: Any, index: Any, precision: Any) -> Any:
    """Return the type that ``array[index]`` is loaded as. One number is always a double."""
    is_lanes = isinstance(_stored(array, index), _LanesType)
    return _LanesType(precision) if is_lanes else types.float64


def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Lower a load, whose last two arguments are an array and an index."""
    array, index = signature.args[-2:]
    value = builder.load(_pointer(context, builder, array, index, values[-2:]), align=4)
    return context.cast(builder, value, _stored(array, index), signature.return_type)


def _load(_: Any, array: Any, index: Any) -> Any:
    return _loaded(array, index, types.float64)(array, index), _read


def _load_as(_: Any, dtype: Any, array: Any, index: Any) -> Any:
    return _loaded(array, index, dtype.dtype)(dtype, array, index), _read


def _load_run(_: Any, array: Any, index: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _pointer(context, builder, array, index, values)
        return builder.load(builder.bitcast(first, DOUBLES.as_pointer()), align=8)

    if array.layout != "C" or array.dtype != types.float64:
        raise TypeError(f"cannot take a run of {array}")
    return _DOUBLE_LANES(array, index), lower


def _store(_: Any, array: Any, index: Any, number: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = context.cast(builder, values[2], number, _stored(array, index))
        builder.store(value, _pointer(context, builder, array, index, values), align=4)
        return context.get_dummy_value()

    return types.none(array, index, number), lower


def _gather(_: Any, array: Any, rows: Any, offset: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def read(row: Any, *lane: Any) -> Any:
            at = [builder.add(builder.fptosi(row, cgutils.intp_t), values[2]), *lane]
            return builder.load(_address(context, builder, array, values[0], at))

        where = context.cast(builder, values[1], rows, signature.return_type)
        if array.ndim == 1:
            return read(where)
        result = DOUBLES(ir.Undefined)
        for lane in map(cgutils.intp_t, range(LANES)):
            value = read(builder.extract_element(where, lane), lane)
            result = builder.insert_element(result, value, lane)
        return result

    return _loaded(array, types.intp, types.float64)(array, rows, types.intp), lower


def _anywhere(_: Any, x: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        positive = builder.fcmp_ordered(">", values[0], values[0].type(None))
        bits = builder.bitcast(positive, ir.IntType(LANES)) if _widest_lanes(x) else positive
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(x), lower


def _intrinsic(typer: Callable[..., Any]) -> Callable[..., Lanes]:
    function: Callable[..., Lanes] = extending.intrinsic(typer)
    return function


load = _intrinsic(_load)
#: ``load_as(dtype, a, i)`` is ``load(a, i)``, but its lanes have the precision of ``dtype``.
load_as = _intrinsic(_load_as)
store = _intrinsic(_store)
#: ``load_run(a, (i, t))`` is ``a[i, t : t + LANES]``: the lanes hold neighbours in time.
load_run = _intrinsic(_load_run)
#: ``gather(a, rows, i)`` is ``a[rows + i]``, each lane reading its own row.
gather = _intrinsic(_gather)
#: ``anywhere(x)`` says whether x is positive in any lane.
anywhere = _intrinsic(_anywhere)
#: ``if_less(a, b, x, y)`` is ``x if a < b else y``, lane by lane.
if_less = _intrinsic(lambda _, a, b, x, y: _elementwise(_choose, a, b, x, y))
minimum = _intrinsic(lambda _, a, b: _elementwise(lambda o, x, y: _choose(o, x, y, x, y), a, b))
maximum = _intrinsic(lambda _, a, b: _elementwise(lambda o, x, y: _choose(o, y, x, x, y), a, b))
absolute = _intrinsic(lambda _, x: _elementwise(emit_builtin("fabs"), x))
sqrt = _intrinsic(lambda _, x: _elementwise(emit_builtin("sqrt"), x))
exp = _intrinsic(lambda _, x: _elementwise(emit_exp, x))
log = _intrinsic(lambda _, x: _elementwise(emit_log, x))
