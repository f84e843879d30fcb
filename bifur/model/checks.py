"""Checks on the plain values that users pass: numbers, intervals and tables."""

import math
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

from bifur.errors import InputError
from bifur.model import names
from bifur.model.numeric import evaluate
from bifur.model.parser import parse
from bifur.model.tokens import plain_signs

Entry = TypeVar("Entry")
# Of a table that is kept in memory: an ensemble's samples, or the points of a curve.
MAX_ROWS = 10_000_000


def number(value: Any, *, infinite: bool = False) -> float:
    """A real number, or text such as "8/3" that stands for one."""
    if isinstance(value, str):
        value = float(evaluate(parse(value, ()), {}))
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"expected a number, not {value!r}")
    try:
        result = float(value)
    except OverflowError:
        raise InputError("this number is too large") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"expected a finite number, not {result}")
    return result


def count(value: Any, least: int, most: int, *place: str) -> int:
    """A whole number within limits, so that a slip is refused before it fills the memory."""
    if not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
        raise InputError(f"expected a whole number from {least} to {most:,}, not {value!r}", place)
    return int(value)


def number_or_formula(value: Any) -> float | str:
    """A number, or else its text, for the model to parse with its own names."""
    if _is_sympy(value) and value.free_symbols:
        return expression_text(value)
    try:
        return number(value)
    except InputError as error:
        if isinstance(value, str) and error.text:
            return text(value)
        raise


def interval(value: Any, *, infinite: bool = False) -> tuple[float, float]:
    """A pair (low, high). With `infinite`, None or an infinity leaves that side open."""
    is_sequence = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    ends = list(value) if is_sequence else []
    if len(ends) != 2:
        raise InputError(f"expected two numbers (low, high), not {value!r}")
    low, high = (
        side * math.inf if end is None and infinite else number(end, infinite=infinite)
        for side, end in zip((-1, 1), ends, strict=True)
    )
    if not low < high:
        raise InputError(f"the low end {low:g} must be below the high end {high:g}")
    return low, high


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"expected text, not {value!r}")
    if any(c == "\0" or "\ud800" <= c <= "\udfff" for c in value):
        raise InputError(f"{value!r} holds a character that is not text")
    return value


def expression_text(value: Any) -> str:
    if _is_sympy(value):
        from bifur.model.sympy_trees import text_from_sympy

        return text_from_sympy(value)
    return text(value) if isinstance(value, str) else repr(number(value))


def _is_sympy(value: Any) -> bool:
    return any(kind.__module__.startswith("sympy.core") for kind in type(value).__mro__)


def checked(check: Callable[[Any], Entry], value: Any, *place: str | int) -> Entry:
    """Apply a check, and name the place in any error."""
    try:
        return check(value)
    except InputError as error:
        raise error.at(*place) from None


def table(
    title: str,
    entries: Any,
    check: Callable[[Any], Entry],
    known: Collection[str] | None = None,
    what: str = "name",
) -> dict[str, Entry]:
    """A checked mapping. Its keys are new identifiers, or else among `known`."""

    def check_key(key: Any) -> str:
        key = str(getattr(key.func, "name", key) if key.args else key) if _is_sympy(key) else key
        if known is not None:
            return names.resolve(key, known, what)
        if not (isinstance(key, str) and plain_signs(key).isidentifier()):
            raise InputError(
                f"{key!r} is not a valid name; use letters, digits and '_', with no digit first"
            )
        return plain_signs(key)

    if entries is None:
        return {}
    if not isinstance(entries, Mapping):
        raise InputError(f"expected a table of names and values, not {entries!r}", (title,))
    result = {}
    for key, value in entries.items():
        name = checked(check_key, key, title, str(key))
        if name in result:
            raise InputError(f"{name!r} is given twice", (title, key))
        result[name] = checked(check, value, title, key)
    return result
