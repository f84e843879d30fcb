"""Translation through Numba's private classes, which is several times quicker than `public`.

Numba optimises every function, and makes machine code of it, and does both again in each caller.
Here a function stays plain LLVM code, and each kernel is optimised once, as a whole. If a class
is missing or has changed, this fails, and `building` takes the public path.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

from bifur.kernels.compiler.public import OPTIONS
from bifur.kernels.jit import Inner

_TYPE_QUESTIONS = ("resolve_function_type", "resolve_getitem", "resolve_setitem")


class _PlainCode(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Remembering:
    """Numba's typing context, but it works out the type of an operation only once."""

    def __init__(self) -> None:
        self._answers: dict[object, Any] = {}

    def __getattr__(self, name: str) -> Any:
        member = getattr(cpu_target.typing_context, name)
        if name not in _TYPE_QUESTIONS:
            return member

        def answer(*arguments: Any, **named: Any) -> Any:
            question = name, *map(_frozen, arguments), _frozen(named)
            if question not in self._answers:
                self._answers[question] = member(*arguments, **named)
            return self._answers[question]

        return answer


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return tuple(value.items())
    return tuple(value) if isinstance(value, list) else value


_TYPING = _Remembering()


class _Pipeline(compiler.Compiler):
    def define_pipelines(self) -> Any:
        self.state.typingctx = _TYPING
        return super().define_pipelines()


@functools.cache
def _compiled(function: Any, arguments: tuple[Any, ...], is_inlined: bool, for_c: bool) -> Any:
    flags, context = compiler.Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, {"nopython": True, **OPTIONS})
    flags.no_compile = flags.no_cpython_wrapper = True
    flags.no_cfunc_wrapper, flags.forceinline = not for_c, is_inlined
    code = _PlainCode(context.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, context, function, arguments, None, flags, {}, code, _Pipeline
    )


def register(inner: Inner) -> None:
    @type_callable(inner.handle)
    def _typing(context: Any) -> Any:
        def typer(*arguments: Any) -> Any:
            kinds = tuple(map(types.unliteral, arguments))
            return _compiled(inner.function, kinds, inner.is_inlined, False).signature

        vars(typer).update(pysig=inspect.signature(inner.function))
        return typer

    @lower_builtin(inner.handle, types.VarArg(types.Any))
    def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = _compiled(inner.function, signature.args, inner.is_inlined, False)
        context.add_linking_libs([result.library])
        # No kernel raises, so the status needs no test.
        callee = context.declare_function(builder.module, result.fndesc)
        return context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )[1]


def translate(body: Callable[[int], None]) -> tuple[str, str]:
    """A module in LLVM's language, and the name in it of `void body(int64)`."""
    result = _compiled(body, (types.int64,), False, True)
    with global_compiler_lock:
        result.library.finalize()
    return result.library.get_llvm_str(), result.fndesc.llvm_cfunc_wrapper_name
