"""Forms of exp(u) - 1, (1 + u)^k - 1 and log(1 + u) that keep their digits where u is small.

Ivlev's response 1 - exp(-b*x) is all rounding for a rare x, and so is the growth rate made from it.
SymEngine has no expm1 or log1p, so each goes through a hyperbolic function.
"""

import symengine as se

from bifur.model.symbolic import Expression

# The terms of a geometric series.
_LONGEST_SUM = 20


def without_cancellation(expression: Expression) -> Expression:
    forms: dict[Expression, Expression] = {}
    for logarithm in expression.atoms(se.log):
        if _is_near_one(argument := logarithm.args[0]):
            forms[logarithm] = _log(argument)
    expression, forms = expression.xreplace(forms), {}
    for total in expression.atoms(se.Add):
        for term in total.args:
            parts = term.args if term.is_Mul else (term,)
            for power in (part for part in parts if part.is_Pow):
                if (
                    -(factor := se.Mul(*(part for part in parts if part != power)))
                    not in total.args
                ):
                    continue
                if (less_one := _less_one(power)) is not None:
                    forms[total] = (total - term + factor) + factor * less_one
    return expression.xreplace(forms)


def _is_near_one(argument: Expression) -> bool:
    return bool(argument.is_Add and 1 in argument.args)


def _log(argument: Expression) -> Expression:
    if _is_near_one(argument):
        return 2 * se.asinh((argument - 1) / (2 * se.sqrt(argument)))
    return se.log(argument)


def _less_one(power: Expression) -> Expression | None:
    """The power less 1, if that may be small for a rare population."""
    base, exponent = power.args
    if base != se.E and not _is_near_one(base) and (exponent.is_Number or not base.is_Number):
        return None
    if not exponent.is_Integer:
        return se.tanh(exponent * _log(base) / 2) * (power + 1)
    if abs(n := int(exponent)) > _LONGEST_SUM:
        return None
    series = se.Add(*(base**k for k in range(min(n, 0), max(n, 0))))
    return (1 if n > 0 else -1) * (base - 1) * series
