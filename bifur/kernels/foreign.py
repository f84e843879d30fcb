"""Calls to machine code whose address is a plain integer, which keeps the callers cacheable."""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import get_cython_function_address, intrinsic
from numba.np.arrayobj import populate_array

# LAPACK's flags, in either byte order.
NO_VECTORS, VECTORS = ord("N") * 0x01010101, ord("V") * 0x01010101


@intrinsic
def call(context: Any, address: Any, pointers: Any) -> Any:
    """Call `void f(void *, ...)` with a tuple of addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        prototype = ir.FunctionType(ir.VoidType(), [pointer] * len(pointers))
        values = [builder.extract_value(arguments[1], i) for i in range(len(pointers))]
        function = builder.inttoptr(arguments[0], prototype.as_pointer())
        builder.call(function, [builder.inttoptr(value, pointer) for value in values])
        return context.get_dummy_value()

    return types.void(address, pointers), generate


@intrinsic
def address_of(context: Any, array: Any, index: Any) -> Any:
    """The address of one element of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.ptrtoint(builder.gep(data, [arguments[1]]), ir.IntType(64))

    return types.int64(array, types.int64), generate


def array_at(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """Code for a contiguous array over memory that another object owns."""
    array, itemsize = (
        context.make_array(kind)(context, builder),
        address.type(kind.dtype.bitwidth // 8),
    )
    strides = [itemsize]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(
        array, builder.inttoptr(address, array.data.type), shape, strides, itemsize, None
    )
    return array._getvalue()


@intrinsic
def matrix_at(context: Any, address: Any, rows: Any, columns: Any) -> Any:
    """The inverse of `address_of`."""
    kind = types.float64[:, ::1]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return array_at(context, builder, kind, arguments[0], list(arguments[1:]))

    return kind(types.int64, types.int64, types.int64), generate


@functools.cache
def lapack_address(routine: str) -> int:
    return int(get_cython_function_address("scipy.linalg.cython_lapack", routine))
