"""Decorators that mark a function as compiled. They only list it, so Numba is not imported.

`compiler` turns the listed functions into machine code, and `library` finds and loads that code.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numpy as np

from bifur.kernels import library
from bifur.kernels.workspace import ArrayForm, form_of

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Inner:
    """A function that compiled code may call. `handle` is what its name is bound to."""

    handle: Callable[..., Any]
    function: Callable[..., Any]
    is_inlined: bool


@dataclass(frozen=True)
class Entry:
    """A function with machine code of its own. Its annotations give its one signature."""

    function: Callable[..., Any]
    is_callback: bool

    @property
    def name(self) -> str:
        return f"{self.function.__module__}.{self.function.__name__}"

    @property
    def address(self) -> int:
        return library.loaded().address(self.name)

    @property
    def arguments(self) -> list[Any]:
        """For each an `ArrayForm`, a workspace's class, int, float or bool."""
        hints = get_type_hints(self.function, include_extras=True)
        return [form_of(hint) for name, hint in hints.items() if name != "return"]

    @property
    def results(self) -> tuple[type, ...]:
        hint = get_type_hints(self.function)["return"]
        return () if hint is type(None) else get_args(hint) or (hint,)


INNERS: list[Inner] = []
ENTRIES: list[Entry] = []


def inner(function: Function) -> Function:
    """A function that kernels may call. It stays an ordinary function for Python."""
    INNERS.append(Inner(function, function, is_inlined=True))
    return function


def routine(function: Function) -> Function:
    """An `inner` function that is too long to copy into each of its callers."""
    INNERS.append(Inner(function, function, is_inlined=False))
    return function


def kernel(function: Function) -> Function:
    """A function that Python may call, with positional arguments, and other kernels too."""
    entry = Entry(function, is_callback=False)
    machine_code: Callable[..., Any] | None = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal machine_code
        if machine_code is None:
            machine_code = library.loaded().builtin(entry.name)
        try:
            return machine_code(*arguments)
        except (TypeError, ValueError):  # it refused an argument, and has done nothing
            return _call_with_copies(machine_code, entry.arguments, arguments)

    INNERS.extend(Inner(handle, function, is_inlined=False) for handle in (call, function))
    ENTRIES.append(entry)
    return cast(Function, call)


def callback(function: Callable[..., None]) -> Entry:
    """A function of integers and workspaces that kernels call by its `address`.

    So they compile without it, and another can take its place.
    """
    entry = Entry(function, is_callback=True)
    INNERS.append(Inner(function, function, is_inlined=True))
    ENTRIES.append(entry)
    return entry


def _call_with_copies(
    machine_code: Callable[..., Any], forms: list[Any], arguments: tuple[Any, ...]
) -> Any:
    """Call with contiguous arrays of the declared types, which is all that machine code takes."""
    fitting, copies = [], []
    for form, given in zip(forms, arguments, strict=True):
        if isinstance(form, ArrayForm):
            copy = given.astype(form.dtype, order="C", casting="safe")
            copies.append((given, copy))
            fitting.append(copy)
        else:
            fitting.append(given)
    result = machine_code(*fitting)
    for given, copy in copies:
        if not np.array_equal(given, copy, equal_nan=True):
            np.copyto(given, copy)
    return result
