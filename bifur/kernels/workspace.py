"""Records of arrays that a kernel gets as one address.

A tuple of a dozen arrays takes microseconds to pass from Python, and is a hundred arguments in
every call between kernels, which makes them slow to compile.
"""

import ctypes
import dataclasses
from typing import Annotated, Any, ClassVar, dataclass_transform, get_args

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numpy.typing import NDArray

from bifur.arrays import Floats, Indices
from bifur.kernels.foreign import array_at

Vector = Annotated[Floats, np.float64, 1]
Matrix = Annotated[Floats, np.float64, 2]
Cube = Annotated[Floats, np.float64, 3]
Hypercube = Annotated[Floats, np.float64, 4]
IndexVector = Annotated[Indices, np.int64, 1]
IndexMatrix = Annotated[Indices, np.int64, 2]
LapackIntegers = Annotated[NDArray[np.int32], np.int32, 1]
_WORD = ir.IntType(64)


def _address_of(array: Any) -> int:
    """`array.ctypes.data` takes four times as long, and would accept an array with gaps."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


class WorkspaceType(types.Type):
    """`fields` gives each field's type, and its place in the table."""

    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields
        super().__init__(name)


@dataclass_transform(frozen_default=True)
class Workspace:
    """A frozen dataclass of integers, contiguous arrays and other workspaces.

    Its table has a word for an integer or a workspace, and for an array its address and shape.
    """

    _numba_type_: ClassVar[WorkspaceType]
    _layout: ClassVar[list[tuple[str, Any]]]
    address: ClassVar[int]  # of each one's table

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False)(cls)
        fields, place, cls._layout = {}, 0, []
        for name, hint in cls.__annotations__.items():
            if array := get_args(hint)[1:]:
                dtype, dimensions = np.dtype(array[0]), array[1]
                kind = types.Array(getattr(types, dtype.name), dimensions, "C")
                cls._layout.append((name, (dtype, dimensions)))
            else:
                kind, dimensions = types.int64 if hint is int else hint._numba_type_, 0
                cls._layout.append((name, None))
            fields[name], place = (kind, place), place + 1 + dimensions
        cls._numba_type_ = WorkspaceType(cls.__name__, fields)

    def __post_init__(self) -> None:
        words, values = [], vars(self)
        for name, form in self._layout:
            value = values[name]
            if form is None:
                words.append(getattr(value, "address", value))
            else:
                assert (value.dtype, value.ndim) == form, name
                words += (_address_of(value), *value.shape)
        table = np.array(words, dtype=np.int64)
        values.update(_table=table, address=_address_of(table))

    def __reduce__(self) -> Any:
        """A copy needs a table of its own."""
        return type(self), tuple(getattr(self, name) for name, _ in self._layout)


@register_model(WorkspaceType)
class _AsAddress(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: WorkspaceType) -> None:
        super().__init__(manager, kind, _WORD)


@unbox(WorkspaceType)
def _from_python(kind: WorkspaceType, workspace: Any, unboxer: Any) -> Any:
    attribute = unboxer.pyapi.object_getattr_string(workspace, "address")
    address = unboxer.pyapi.long_as_longlong(attribute)
    unboxer.pyapi.decref(attribute)
    return NativeValue(address)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = WorkspaceType

    def generic_resolve(self, kind: WorkspaceType, name: str) -> Any:
        if name == "address":
            return types.int64
        return kind.fields[name][0] if name in kind.fields else None


@lower_getattr_generic(WorkspaceType)
def _field(context: Any, builder: Any, kind: WorkspaceType, address: Any, name: str) -> Any:
    if name == "address":
        return address
    (field, place), table = kind.fields[name], builder.inttoptr(address, _WORD.as_pointer())

    def word(offset: int) -> Any:
        value = builder.load(builder.gep(table, [_WORD(place + offset)]))
        # The table never changes, so LLVM may keep this out of loops.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if not isinstance(field, types.Array):
        return word(0)
    return array_at(context, builder, field, word(0), [*map(word, range(1, field.ndim + 1))])
