"""The function by which a kernel is entered: it fills the table that the kernel's body reads.

For Python it is what a C extension would define. It uses only the stable part of Python's C
interface, so that one compilation serves Python 3.11 and every later version.
"""

from typing import Any

from llvmlite import ir

from bifur.kernels.compiler.intrinsics import WORD
from bifur.kernels.jit import Entry
from bifur.kernels.workspace import ArrayForm, words_for

_BYTE, _INT = ir.IntType(8), ir.IntType(32)
_POINTER, _DOUBLE, _VOID = _BYTE.as_pointer(), ir.DoubleType(), ir.VoidType()
_PY_BUFFER_FIELDS = {
    "buf": _POINTER,
    "obj": _POINTER,
    "len": WORD,
    "itemsize": WORD,
    "readonly": _INT,
    "ndim": _INT,
    "format": _POINTER,
    "shape": WORD.as_pointer(),
    "strides": _POINTER,
    "suboffsets": _POINTER,
    "internal": _POINTER,
}
_CONTIGUOUS_WITH_FORMAT = 0x3C  # PyBUF_C_CONTIGUOUS | PyBUF_FORMAT
# The letters of Python's `struct` module. Which of the integers has 64 bits depends on the system.
_FORMATS = {"f": "d", "i": "ilq", "b": "?"}


def entry_module(entry: Entry, body_name: str) -> ir.Module:
    module = ir.Module(entry.name)
    body = ir.Function(module, ir.FunctionType(_VOID, [WORD]), body_name)
    if entry.is_callback:
        _write_callback(entry, body)
    else:
        _PythonEntry(entry, body).write()
    return module


def _write_callback(entry: Entry, body: ir.Function) -> None:
    count = len(entry.arguments)
    function = ir.Function(body.module, ir.FunctionType(_VOID, [WORD] * count), entry.name)
    builder = ir.IRBuilder(function.append_basic_block())
    table = builder.alloca(WORD, count)
    for place, argument in enumerate(function.args):
        builder.store(argument, builder.gep(table, [WORD(place)]))
    builder.call(body, [builder.ptrtoint(table, WORD)])
    builder.ret_void()


class _PythonEntry:
    """Writes `PyObject *f(PyObject *self, PyObject **arguments, Py_ssize_t count)`."""

    def __init__(self, entry: Entry, body: ir.Function) -> None:
        self._entry, self._body, self._module = entry, body, body.module
        prototype = ir.FunctionType(_POINTER, [_POINTER, _POINTER.as_pointer(), WORD])
        self._function = ir.Function(self._module, prototype, entry.name)
        self._builder = ir.IRBuilder(self._function.append_basic_block())
        size = max(sum(map(words_for, entry.arguments)), len(entry.results))
        self._table = self._builder.alloca(WORD, size)
        self._view = self._builder.alloca(ir.LiteralStructType(_PY_BUFFER_FIELDS.values()))

    def write(self) -> None:
        builder, forms = self._builder, self._entry.arguments
        _, objects, count = self._function.args
        self._refuse_unless(builder.icmp_signed("==", count, WORD(len(forms))))
        words = []
        for k, form in enumerate(forms):
            words += self._words(form, builder.load(builder.gep(objects, [WORD(k)])))
        for place, word in enumerate(words):
            builder.store(word, builder.gep(self._table, [WORD(place)]))
        thread = self._python("PyEval_SaveThread", _POINTER)  # other threads run meanwhile
        builder.call(self._body, [builder.ptrtoint(self._table, WORD)])
        self._python("PyEval_RestoreThread", _VOID, thread)
        builder.ret(self._results())

    def _python(self, name: str, result: ir.Type, *arguments: Any, fixed: int | None = None) -> Any:
        """Call Python's C interface. `fixed` counts the named arguments of a variadic function."""
        if name not in self._module.globals:
            kinds = [argument.type for argument in arguments[:fixed]]
            ir.Function(self._module, ir.FunctionType(result, kinds, fixed is not None), name)
        return self._builder.call(self._module.globals[name], arguments)

    def _text(self, text: str) -> Any:
        data = ir.Constant(ir.ArrayType(_BYTE, len(text) + 1), bytearray(text.encode() + b"\0"))
        variable = ir.GlobalVariable(self._module, data.type, self._module.get_unique_name("text"))
        variable.initializer, variable.global_constant, variable.linkage = data, True, "private"
        return self._builder.bitcast(variable, _POINTER)

    def _return_if_raised(self) -> None:
        error = self._python("PyErr_Occurred", _POINTER)
        with self._builder.if_then(self._builder.icmp_unsigned("!=", error, _POINTER(None)), False):
            self._builder.ret(_POINTER(None))

    def _refuse_unless(self, condition: Any) -> None:
        with self._builder.if_then(self._builder.not_(condition), likely=False):
            self._python("PyErr_BadArgument", _INT)
            self._builder.ret(_POINTER(None))

    def _words(self, form: Any, given: Any) -> list[Any]:
        if isinstance(form, ArrayForm):
            return self._array_words(form, given)
        if form is float:
            word = self._builder.bitcast(self._python("PyFloat_AsDouble", _DOUBLE, given), WORD)
        elif form is bool:
            word = self._builder.sext(self._python("PyObject_IsTrue", _INT, given), WORD)
        elif form is int:
            word = self._python("PyLong_AsLongLong", WORD, given)
        else:
            word = self._workspace_address(given)
        self._return_if_raised()
        return [word]

    def _workspace_address(self, workspace: Any) -> Any:
        address = self._python("PyObject_GetAttrString", _POINTER, workspace, self._text("address"))
        self._return_if_raised()
        word = self._python("PyLong_AsLongLong", WORD, address)
        self._python("Py_DecRef", _VOID, address)
        return word

    def _view_field(self, name: str) -> Any:
        place = [*_PY_BUFFER_FIELDS].index(name)
        return self._builder.load(self._builder.gep(self._view, [_INT(0), _INT(place)]))

    def _array_words(self, form: ArrayForm, array: Any) -> list[Any]:
        """The array's address and shape. The caller holds it, so its view is released at once."""
        builder = self._builder
        self._python("PyObject_GetBuffer", _INT, array, self._view, _INT(_CONTIGUOUS_WITH_FORMAT))
        self._return_if_raised()
        with builder.if_then(builder.not_(self._view_fits(form)), likely=False):
            self._python("PyBuffer_Release", _VOID, self._view)
            self._python("PyErr_BadArgument", _INT)
            builder.ret(_POINTER(None))
        shape = self._view_field("shape")
        words = [builder.ptrtoint(self._view_field("buf"), WORD)]
        words += [builder.load(builder.gep(shape, [WORD(k)])) for k in range(form.dimensions)]
        self._python("PyBuffer_Release", _VOID, self._view)
        return words

    def _view_fits(self, form: ArrayForm) -> Any:
        builder, fits = self._builder, ir.IntType(1)(False)
        letter = builder.load(self._view_field("format"))
        for allowed in _FORMATS[form.dtype.kind]:
            fits = builder.or_(fits, builder.icmp_signed("==", letter, _BYTE(ord(allowed))))
        for name, expected in ("itemsize", form.dtype.itemsize), ("ndim", form.dimensions):
            field = self._view_field(name)
            fits = builder.and_(fits, builder.icmp_signed("==", field, field.type(expected)))
        return fits

    def _results(self) -> Any:
        """The Python object to return: None, one number or a tuple."""
        letters, values = "", []
        for place, form in enumerate(self._entry.results):
            value = self._builder.load(self._builder.gep(self._table, [WORD(place)]))
            if form is float:
                value = self._builder.bitcast(value, _DOUBLE)
            elif form is bool:
                value = self._python("PyBool_FromLong", _POINTER, value)
            letters += {int: "L", float: "d", bool: "N"}[form]
            values.append(value)
        return self._python("Py_BuildValue", _POINTER, self._text(letters), *values, fixed=1)
