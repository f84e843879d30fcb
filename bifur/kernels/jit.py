"""How kernels are compiled.

Numba optimises every function, and makes machine code of it, and does both again in each caller.
That was two thirds of a first run. Here a function that only kernels call stays plain LLVM code,
and each kernel is optimised once, as a whole. Should Numba rename the methods that are overridden
below, compiling gets slower and nothing else changes.
"""

import functools
import gc
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
from numba import types
from numba.core import compiler
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import lower_builtin, type_callable

from bifur.kernels.cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])

# With no runtime there is no reference counting, which would dominate such small kernels.
_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False}
_TYPE_QUESTIONS = ("resolve_function_type", "resolve_getitem", "resolve_setitem")


class _PlainCode(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCode(JITCodeLibrary):
    _optimize_functions = _PlainCode._optimize_functions

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = options.slp_vectorization = False
        options.loop_unrolling = options.loop_interleaving = False
        passes = llvm.create_pass_builder(self._codegen._tm, options)
        passes.getModulePassManager().run(self._final_module, passes)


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


class _PlainPipeline(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        """Python's collector would scan Numba's many objects again and again, to free few."""
        was_on = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_on:
                gc.enable()

    def define_pipelines(self) -> Any:
        self.state.typingctx = _TYPING
        return super().define_pipelines()


class _Pipeline(_PlainPipeline):
    def define_pipelines(self) -> Any:
        code = _KernelCode(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        code.enable_object_caching()
        self.state.library = code
        return super().define_pipelines()


class _Kernel(CPUDispatcher):
    @property
    def _numba_type_(self) -> Any:
        """Another kernel gets the plain code, and not this finished one."""
        return cpu_target.typing_context.resolve_value_type(self.py_func)


def kernel(function: Function) -> Function:
    """A function that Python may call, and other kernels too."""
    options = {"nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
    entry = _Kernel(routine(function), targetoptions=options, pipeline_class=_Pipeline)
    entry._cache = cache_for(function)
    return cast(Function, entry)


@functools.cache
def callback(function: Callable[..., None], *arguments: Any) -> Any:
    """Machine code that kernels call by its `address`, so that they compile without it."""
    code: Any = CFunc(function, (arguments, types.void), {}, dict(_OPTIONS), _Pipeline)
    code._cache = cache_for(function)
    code.compile()
    return code


def inner(function: Function, is_inlined: bool = True) -> Function:
    """A function that kernels may call. It stays an ordinary function for Python."""

    @functools.cache
    def compiled(*arguments: Any) -> Any:
        flags, context = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, _OPTIONS)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.forceinline = is_inlined
        code = _PlainCode(context.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu_target.typing_context,
            context,
            function,
            arguments,
            None,
            flags,
            {},
            code,
            _PlainPipeline,
        )

    @type_callable(function)
    def _typing(context: Any) -> Any:
        def typer(*arguments: Any) -> Any:
            return compiled(*map(types.unliteral, arguments)).signature

        vars(typer).update(pysig=inspect.signature(function))
        return typer

    @lower_builtin(function, types.VarArg(types.Any))
    def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = compiled(*signature.args)
        context.add_linking_libs([result.library])
        # No kernel raises, so the status needs no test.
        callee = context.declare_function(builder.module, result.fndesc)
        return context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )[1]

    return function


def routine(function: Function) -> Function:
    """An `inner` function that is too long to copy into each of its callers."""
    return inner(function, is_inlined=False)
