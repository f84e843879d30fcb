"""A Python function's arithmetic, recorded by calling it on symbols."""

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial, partialmethod
from typing import Any, NoReturn

import numpy as np

from bifur.errors import InputError
from bifur.model import checks, names
from bifur.model.printing import text_of
from bifur.model.tree import FUNCTIONS, SYNONYMS, Apply, Name, Number, Tree, compared


def _of(operation: str, *parts: Tree) -> Tree:
    return Apply(operation, parts)


_RENAMED = {
    "power": "pow", "float_power": "pow", "absolute": "abs", "fabs": "abs", "maximum": "max",
    "minimum": "min", "arctan2": "atan2",
}  # fmt: skip
_COMPARISONS = {
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "==",
    "not_equal": "!=",
}  # fmt: skip
_UFUNCS: dict[str, Callable[..., Tree]] = {
    "add": partial(_of, "sum"),
    "multiply": partial(_of, "product"),
    "subtract": lambda a, b: _of("sum", a, _of("negative", b)),
    "divide": lambda a, b: _of("product", a, _of("reciprocal", b)),
    "positive": lambda a: a,
    "square": lambda a: _of("pow", a, Number(2)),
    "log1p": lambda a: _of("log", _of("sum", Number(1), a)),
    "expm1": lambda a: _of("sum", _of("exp", a), Number(-1)),
    "heaviside": lambda a, _: _of("heaviside", a),
    **{
        n: partial(_of, SYNONYMS.get(n, n))
        for n in (*FUNCTIONS, *SYNONYMS, "negative", "reciprocal")
        if n != "heaviside"
    },
    **{name: partial(_of, operation) for name, operation in _RENAMED.items()},
    **{name: partial(compared, sign) for name, sign in _COMPARISONS.items()},
}


def _tree(value: Any) -> Tree:
    if isinstance(value, Symbol):
        return value.tree
    if isinstance(value, np.ndarray) and value.shape == ():
        return _tree(value.item())
    return Number(checks.number(float(value) if isinstance(value, numbers.Real) else value))


def _applied(name: str, *operands: Any) -> Any:
    if name not in _UFUNCS:
        raise InputError(f"bifur cannot follow numpy.{name}")
    if any(np.ndim(operand) for operand in operands if not isinstance(operand, Symbol)):
        boxed = [np.array(operand, dtype=object) for operand in operands]
        return np.frompyfunc(partial(_applied, name), len(operands), 1)(*boxed)
    return Symbol(_UFUNCS[name](*map(_tree, operands)))


class Symbol(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, tree: Tree) -> None:
        self.tree = tree

    def __array_ufunc__(
        self, ufunc: Any, method: str, *inputs: Any, out: Any = None, **_: Any
    ) -> Any:
        result = _applied(ufunc.__name__ if method == "__call__" else method, *inputs)
        if out and isinstance(out[0], np.ndarray):
            out[0][...] = result
            return out[0]
        return result

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where:
            return _applied("if", *arguments)
        return function._implementation(*arguments, **options)

    def __bool__(self) -> NoReturn:
        raise InputError(
            "the function branches on a variable or a parameter; use np.where, np.minimum or "
            "np.maximum on single values instead of if, min or max"
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            "the function needs a plain number here; use np.exp instead of math.exp, and return a "
            "list or np.zeros_like(x) instead of np.zeros(n)"
        )


# On an array of objects, np.exp calls each one's `exp`.
for _name in _UFUNCS:
    setattr(
        Symbol, _name, partialmethod(lambda self, name, *more: _applied(name, self, *more), _name)
    )


class _Parameters:
    def __init__(self, given: Sequence[str]) -> None:
        self._symbols = {name: Symbol(Name(name)) for name in given}

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._symbols[names.resolve(key, self._symbols, "parameter")]
        return np.array(list(self), dtype=object)[key]

    def __getattr__(self, name: str) -> Any:
        if name not in self._symbols and (name.startswith("_") or hasattr(dict, name)):
            return getattr(self._symbols, name)
        return self[name]

    def __iter__(self) -> Iterator[Symbol]:
        return iter(self._symbols.values())

    def __len__(self) -> int:
        return len(self._symbols)


def traced_equations(function: Any, variables: Any, parameters: Any) -> dict[str, str]:
    listed = variables.replace(",", " ").split() if isinstance(variables, str) else list(variables)
    if len(checks.table("variables", dict.fromkeys(listed, 0), checks.number)) < len(listed):
        raise InputError("a variable is named twice", ("variables",))
    x = np.array([Symbol(Name(name)) for name in listed], dtype=object)
    try:
        rates = function(
            x, _Parameters(list(checks.table("parameters", parameters, checks.number)))
        )
    except InputError:
        raise
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        raise InputError(f"f(x, p) could not be followed on symbols: {error}") from error
    if isinstance(rates, Mapping):
        rates = [rates[name] for name in listed] if rates.keys() == {*listed} else []
    rates = np.array(rates, dtype=object).ravel()
    if len(rates) != len(listed):
        raise InputError(f"f(x, p) must return one rate for each of {', '.join(listed)}")
    return {
        name: text_of(_flattened(_tree(rate))) for name, rate in zip(listed, rates, strict=True)
    }


def _flattened(tree: Tree) -> Tree:
    """The tree with its nested sums as one. A sum that a loop built is as deep as it is long."""
    if not (isinstance(tree, Apply) and tree.operation == "sum"):
        return tree
    terms: list[Tree] = []
    while isinstance(tree, Apply) and tree.operation == "sum":
        terms[:0] = tree.arguments[1:]
        tree = tree.arguments[0]
    return Apply("sum", (tree, *terms))
