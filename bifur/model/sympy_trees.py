"""SymPy's expressions as ours. Its own printer would lose names such as `lambda`, `E` and `I`."""

from typing import Any

from bifur.errors import InputError
from bifur.model.delays import DELAY, DISTRIBUTED, NEUTRAL
from bifur.model.printing import text_of
from bifur.model.size_limits import check_extent
from bifur.model.time_dependence import TIME
from bifur.model.tree import FUNCTIONS, Apply, Name, Number, Tree, compared, logical

_LOGIC = {"And": "product", "Or": "max"}
# From here on, a fraction reads no better than its decimal.
_LONG_DENOMINATOR = 1000


def text_from_sympy(expression: Any) -> str:
    return text_of(_Converter().tree(expression, 0))


class _Converter:
    def __init__(self) -> None:
        self.count = 0

    def _past_value(self, e: Any, depth: int) -> Tree | None:
        """The tree of delay(x, tau) or x(t - tau); None if this call is neither."""
        if e.name == DELAY and len(e.args) == 2:
            return Apply(DELAY, tuple(self.tree(part, depth + 1) for part in e.args))
        if len(e.args) != 1 or e.args[0].is_Symbol:
            return None
        time = next((s for s in e.args[0].free_symbols if s.name == TIME), None)
        if time is None:
            raise InputError(f"a past value is written as {e.name}(t - tau), unlike {e}")
        return Apply(DELAY, (Name(e.name), self.tree(time - e.args[0], depth + 1)))

    def tree(self, e: Any, depth: int) -> Tree:
        self.count += 1
        check_extent(self.count, depth)
        kind = type(e).__name__
        if e.is_Symbol or type(type(e)).__name__ == "UndefinedFunction":  # also x(t)
            if not str(e.name).isidentifier():
                raise InputError(f"the symbol {e.name!r} is not a valid name")
            return self._past_value(e, depth) or Name(e.name)
        if kind in ("Integral", "Derivative", "Subs"):
            raise InputError(f"SymPy's {kind}: {DISTRIBUTED if kind == 'Integral' else NEUTRAL}")
        if e.is_Atom:
            if kind == "BooleanTrue":
                return Number(1)
            if not (e.is_number and e.is_real):
                raise InputError(
                    f"{e} is not a real number; for a variable, use Symbol({str(e)!r})"
                )
            if e.is_Rational and 1 < e.q < _LONG_DENOMINATOR:
                return Apply("product", (Number(e.p), Apply("reciprocal", (Number(e.q),))))
            return Number(float(e))
        if kind == "Piecewise":
            if e.args[-1].cond != True:  # noqa: E712
                raise InputError("a Piecewise needs a last piece with the condition True")
            *pieces, (result, _) = (
                [self.tree(part, depth + 1) for part in piece.args] for piece in e.args
            )
            for value, condition in reversed(pieces):
                result = Apply("if", (condition, value, result))
            return result
        parts = [self.tree(part, depth + 1) for part in e.args]
        if e.is_Relational:
            return compared(e.rel_op, *parts)
        if kind in _LOGIC:
            return logical(_LOGIC[kind], parts)
        operation = {"Add": "sum", "Mul": "product", "ceiling": "ceil"}.get(kind, kind.lower())
        if operation == "pow" and parts[1] == Number(-1):
            return Apply("reciprocal", (parts[0],))
        if operation not in ("sum", "product", *FUNCTIONS):
            raise InputError(f"bifur does not support SymPy's {kind}")
        return Apply(operation, tuple(parts[:1] if operation == "heaviside" else parts))
