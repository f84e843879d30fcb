"""The instructions that kernels get for the functions of `foreign` and of `lanes`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from bifur.kernels import foreign
from bifur.kernels.orbits import lanes

WORD = ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), lanes.LANES)
_MATRIX = types.float64[:, ::1]
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _AsVector(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def array_at(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """Code for a contiguous array over memory that another object owns."""
    array = context.make_array(kind)(context, builder)
    itemsize = WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    strides = [itemsize]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(address, array.data.type)
    populate_array(array, data, shape, strides, itemsize, None)
    return array._getvalue()


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer into the first argument, at the second."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, count = ir.IntType(8).as_pointer(), len(signature.args[1])
    prototype = ir.FunctionType(ir.VoidType(), [pointer] * count)
    values = [builder.extract_value(arguments[1], i) for i in range(count)]
    function = builder.inttoptr(arguments[0], prototype.as_pointer())
    builder.call(function, [builder.inttoptr(value, pointer) for value in values])
    return context.get_dummy_value()


def _address_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.ptrtoint(_element(context, builder, signature, arguments), WORD)


def _matrix_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return array_at(context, builder, _MATRIX, arguments[0], list(arguments[1:]))


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = _element(context, builder, signature, arguments)
    return builder.load(builder.bitcast(first, _VECTOR.as_pointer()), align=8)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = _element(context, builder, signature, arguments)
    builder.store(arguments[2], builder.bitcast(first, _VECTOR.as_pointer()), align=8)
    return context.get_dummy_value()


def _spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes.LANES)(None))


def _any_exceeds(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(lanes.LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _define(function: Any, generate: Any, typer: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(types.Any))(generate)


def _define_arithmetic(function: Any, instruction: str) -> None:
    type_callable(function)(lambda context: lambda a, b: _LANES if a == b == _LANES else None)

    @lower_builtin(function, _LANES, _LANES)
    def _code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


def register() -> None:
    word, void = types.int64, types.void
    _define(foreign.call, _call, lambda address, pointers: void(word, pointers))
    _define(foreign.address_of, _address_of, lambda array, index: word(array, word))
    _define(foreign.matrix_at, _matrix_at, lambda address, rows, columns: _MATRIX(word, word, word))
    _define(lanes.load, _load, lambda array, index: _LANES(array, word))
    _define(lanes.store, _store, lambda array, index, values: void(array, word, _LANES))
    _define(lanes.spread, _spread, lambda number: _LANES(types.float64))
    _define(lanes.any_exceeds, _any_exceeds, lambda first, second: types.boolean(_LANES, _LANES))
    for name, instruction in _ARITHMETIC.items():
        _define_arithmetic(getattr(operator, name), instruction)
        _define_arithmetic(getattr(operator, f"i{name}"), instruction)
