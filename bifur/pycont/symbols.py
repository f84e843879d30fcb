"""`Var`, `Par` and `Fun`, with which some scripts build the text of their equations."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from bifur.pycont.partial import Partial


def _joined(sign: str, is_reflected: bool = False) -> Callable[["Formula", Any], "Formula"]:
    def join(own: "Formula", other: Any) -> "Formula":
        left, right = (other, own) if is_reflected else (own, other)
        return Formula(f"({left}){sign}({right})")

    return join


class Formula(Partial):
    """Text that arithmetic extends. It is parsed with the rest of the model."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text

    def __neg__(self) -> "Formula":
        return Formula(f"-({self})")

    __add__, __radd__ = _joined("+"), _joined("+", True)
    __sub__, __rsub__ = _joined("-"), _joined("-", True)
    __mul__, __rmul__ = _joined("*"), _joined("*", True)
    __truediv__, __rtruediv__ = _joined("/"), _joined("/", True)
    __pow__, __rpow__ = _joined("^"), _joined("^", True)


class Quantity(Formula):
    """A name; or a value or a formula, and then its name."""

    def __init__(self, spec: Any, name: str = "") -> None:
        super().__init__(name or str(spec))
        self.name, self.spec = str(self), spec if name else None


class Fun(Quantity):
    def __init__(self, spec: Any, signature: Sequence[Any], name: str) -> None:
        super().__init__(([*map(str, signature)], str(spec)), name)

    def __call__(self, *arguments: Any) -> Formula:
        return _applied(self.name, *arguments)


def _applied(name: str, *arguments: Any) -> Formula:
    return Formula(f"{name}({', '.join(map(str, arguments))})")


def as_table(given: Any) -> Any:
    """A list of quantities as the table of their names and values; anything else as it is."""
    is_listed = isinstance(given, list | tuple) and all(isinstance(q, Quantity) for q in given)
    return {quantity.name: quantity.spec for quantity in given} if is_listed else given


_FUNCTIONS = "Abs Acos Asin Atan Atan2 Cos Cosh Exp Log Log10 Max Min Pow Sin Sinh Sqrt Tan Tanh"
NAMES = {"Var": Quantity, "Par": Quantity, "Fun": Fun, "Pi": Formula("pi")} | {
    name: partial(_applied, name.lower()) for name in _FUNCTIONS.split()
}
