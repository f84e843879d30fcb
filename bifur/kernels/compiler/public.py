"""Translation by Numba's documented interface alone."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload

from bifur.kernels.jit import Inner

# With no runtime there is no reference counting, which would dominate such small kernels.
OPTIONS = {"error_model": "numpy", "_nrt": False}


def register(inner: Inner) -> None:
    options = {"forceinline": inner.is_inlined, "no_cpython_wrapper": True, **OPTIONS}

    @overload(inner.handle, jit_options=options, strict=False)
    def _implementation(*arguments: Any) -> Any:
        return inner.function


def translate(body: Callable[[int], None]) -> tuple[str, str]:
    """A module in LLVM's language, and the name in it of `void body(int64)`."""
    compiled = numba.cfunc("void(int64)", **OPTIONS)(body)
    return compiled.inspect_llvm(), compiled.native_name
