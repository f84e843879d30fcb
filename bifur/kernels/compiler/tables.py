"""Compiled code that reads a table of words: a workspace's fields, or a kernel's arguments."""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from bifur.kernels.compiler.intrinsics import WORD, array_at
from bifur.kernels.jit import Entry
from bifur.kernels.workspace import ArrayForm, Workspace, words_for

_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


class _WorkspaceType(types.Type):
    """Numba's type of a workspace. `fields` gives each field's type and place in the table."""

    def __init__(self, workspace: type[Workspace]) -> None:
        self.fields = dict(zip(workspace.forms, _placed([*workspace.forms.values()]), strict=True))
        super().__init__(f"{workspace.__module__}.{workspace.__name__}")


@functools.cache
def _numba_type(form: Any) -> Any:
    if isinstance(form, ArrayForm):
        return types.Array(from_dtype(form.dtype), form.dimensions, "C")
    return _NUMBERS[form] if form in _NUMBERS else _WorkspaceType(form)


def _placed(forms: list[Any]) -> list[tuple[Any, int]]:
    return [(_numba_type(form), sum(map(words_for, forms[:k]))) for k, form in enumerate(forms)]


def _word_at(builder: Any, address: Any, place: int) -> Any:
    return builder.gep(builder.inttoptr(address, WORD.as_pointer()), [WORD(place)])


def _read(context: Any, builder: Any, kind: Any, word: Callable[[int], Any]) -> Any:
    """A value of this type, from its words."""
    if isinstance(kind, types.Array):
        return array_at(context, builder, kind, word(0), [*map(word, range(1, kind.ndim + 1))])
    if kind == types.float64:
        return builder.bitcast(word(0), ir.DoubleType())
    if kind == types.boolean:
        return builder.icmp_unsigned("!=", word(0), WORD(0))
    return word(0)


@register_model(_WorkspaceType)
class _AsAddress(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _WorkspaceType) -> None:
        super().__init__(manager, kind, WORD)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _WorkspaceType

    def generic_resolve(self, kind: _WorkspaceType, name: str) -> Any:
        if name == "address":
            return types.int64
        return kind.fields[name][0] if name in kind.fields else None


@lower_getattr_generic(_WorkspaceType)
def _field(context: Any, builder: Any, kind: _WorkspaceType, address: Any, name: str) -> Any:
    if name == "address":
        return address
    field, place = kind.fields[name]

    def word(offset: int) -> Any:
        value = builder.load(_word_at(builder, address, place + offset))
        # The table never changes, so LLVM may keep this out of loops.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    return _read(context, builder, field, word)


def _argument_reader(entry: Entry) -> Any:
    placed = _placed(entry.arguments)
    together = types.Tuple([kind for kind, _ in placed])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def word(place: int, offset: int) -> Any:
            return builder.load(_word_at(builder, arguments[0], place + offset))

        values = [_read(context, builder, k, functools.partial(word, at)) for k, at in placed]
        return context.make_tuple(builder, together, values)

    @intrinsic
    def read_arguments(context: Any, table: Any) -> Any:
        return together(types.int64), generate

    return read_arguments


def _result_writer(entry: Entry) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (table, result), kind = arguments, signature.args[1]
        for place, form in enumerate(entry.results):
            value, given = result, kind
            if isinstance(kind, types.BaseTuple):
                value, given = builder.extract_value(result, place), kind[place]
            stored = types.float64 if form is float else types.int64
            word = builder.bitcast(context.cast(builder, value, given, stored), WORD)
            builder.store(word, _word_at(builder, table, place))
        return context.get_dummy_value()

    @intrinsic
    def write_results(context: Any, table: Any, result: Any) -> Any:
        return types.void(types.int64, result), generate

    return write_results


def body_of(entry: Entry) -> Callable[[int], None]:
    """A function for Numba, which replaces a table of the kernel's arguments by its results."""
    function, read, write = entry.function, _argument_reader(entry), _result_writer(entry)

    def body(table: int) -> None:
        write(table, function(*read(table)))

    return body
