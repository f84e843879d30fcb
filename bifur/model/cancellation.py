"""Forms of exp(u) - 1 and log(1 + u) that keep their digits where u is small.

Ivlev's response 1 - exp(-b*x) is all rounding for a rare x, and so is the growth rate made from it.
SymEngine has no expm1 or log1p, so each goes through a hyperbolic function.
"""

import symengine as se

from bifur.model.symbolic import Expression


def without_cancellation(expression: Expression) -> Expression:
    forms: dict[Expression, Expression] = {}
    for logarithm in expression.atoms(se.log):
        if (argument := logarithm.args[0]).is_Add and 1 in argument.args:
            forms[logarithm] = 2 * se.asinh((argument - 1) / (2 * se.sqrt(argument)))
    expression, forms = expression.xreplace(forms), {}
    for total in expression.atoms(se.Add):
        for term in total.args:
            for power in term.args if term.is_Mul else (term,):
                if (
                    power.is_Pow
                    and power.args[0] == se.E
                    and -(factor := term / power) in total.args
                ):
                    less_one = se.tanh(power.args[1] / 2) * (power + 1)
                    forms[total] = (total - term + factor) + factor * less_one
    return expression.xreplace(forms)
