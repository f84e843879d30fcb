"""Records of arrays that a kernel gets as one address.

A tuple of a dozen arrays takes microseconds to pass from Python, and is a hundred arguments in
every call between kernels, which makes them slow to compile.
"""

import ctypes
import dataclasses
from typing import Annotated, Any, ClassVar, NamedTuple, dataclass_transform, get_args

import numpy as np
from numpy.typing import NDArray

from bifur.arrays import Flags, Floats, Indices

Vector = Annotated[Floats, np.float64, 1]
Matrix = Annotated[Floats, np.float64, 2]
Cube = Annotated[Floats, np.float64, 3]
Hypercube = Annotated[Floats, np.float64, 4]
IndexVector = Annotated[Indices, np.int64, 1]
IndexMatrix = Annotated[Indices, np.int64, 2]
LapackIntegers = Annotated[NDArray[np.int32], np.int32, 1]
FlagVector = Annotated[Flags, np.bool_, 1]


class ArrayForm(NamedTuple):
    dtype: np.dtype[Any]
    dimensions: int


def form_of(hint: Any) -> Any:
    """The `ArrayForm` of one of the array types above. Any other type stands for itself."""
    annotations = get_args(hint)[1:]
    return ArrayForm(np.dtype(annotations[0]), annotations[1]) if annotations else hint


def words_for(form: Any) -> int:
    """A table has a word for a number or a workspace, and for an array its address and shape."""
    return 1 + form.dimensions if isinstance(form, ArrayForm) else 1


def _address_of(array: Any) -> int:
    """Like `array.ctypes.data`, but four times as fast, and it refuses an array with gaps."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


@dataclass_transform(frozen_default=True)
class Workspace:
    """A frozen dataclass of integers, contiguous arrays and other workspaces."""

    forms: ClassVar[dict[str, Any]]  # of its fields, in the order of its table
    address: ClassVar[int]  # of each one's table

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False)(cls)
        cls.forms = {name: form_of(hint) for name, hint in cls.__annotations__.items()}

    def __post_init__(self) -> None:
        words: list[int] = []
        values = vars(self)
        for name, form in self.forms.items():
            value = values[name]
            if isinstance(form, ArrayForm):
                assert (value.dtype, value.ndim) == form, name
                words += (_address_of(value), *value.shape)
            else:
                words.append(getattr(value, "address", value))
        table = np.array(words, dtype=np.int64)
        values.update(_table=table, address=_address_of(table))

    def __reduce__(self) -> Any:
        """A copy needs a table of its own."""
        return type(self), tuple(getattr(self, name) for name in self.forms)
