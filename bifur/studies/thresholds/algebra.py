"""Solving by elimination, as one would by hand, as far as the formulas stay readable."""

import math
from collections.abc import Iterator, Sequence

import sympy as sp

from bifur.studies.thresholds.sympy_model import Expr, State

# Nobody would print a longer formula.
MAX_OPERATIONS = 400


def factors_of(expression: Expr, unknowns: Sequence[Expr]) -> list[Expr]:
    """The factors through which the expression can vanish."""
    numerator = sp.factor(sp.together(expression)).as_numer_denom()[0]
    bases = (factor.base if factor.is_Pow else factor for factor in sp.Mul.make_args(numerator))
    return [b for b in bases if b.has(*unknowns) and b.is_zero is not False and b not in unknowns]


def _degree(factor: Expr, unknown: Expr) -> float:
    """The degree in the unknown; infinite if it is no polynomial, so that it ranks last."""
    return int(sp.degree(factor, unknown)) if factor.is_polynomial(unknown) else math.inf


def _is_root_of_reciprocal(part: Expr) -> bool:
    return bool(part.is_Pow and part.exp == sp.S.Half and part.base.is_Pow and part.base.exp == -1)


def roots_of(factor: Expr, unknown: Expr) -> list[Expr]:
    if not factor.is_polynomial(unknown):
        roots = sp.solve(factor, unknown, simplify=False, check=False, cubics=False, quartics=False)
    else:
        roots = list(sp.roots(sp.Poly(factor, unknown), cubics=False, quartics=False))
    roots = [root for root in roots if not root.has(sp.I, sp.RootOf, sp.zoo, sp.nan)]
    roots = [
        root.replace(_is_root_of_reciprocal, lambda p: 1 / sp.sqrt(1 / p.base)) for root in roots
    ]
    return [root for root in roots if not (unknown.is_positive and root.is_nonpositive)]


def solutions(equations: list[Expr], unknowns: list[Expr]) -> Iterator[State]:
    """The solutions in which no unknown is plainly zero. Smaller faces have the others."""
    if not unknowns:
        yield {}
        return
    choices = [factors_of(equation, unknowns) for equation in equations]
    if not all(choices):
        return

    def best_unknown(factor: Expr) -> tuple[float, int, int, Expr]:
        inside = [x for x in unknowns if factor.has(x)]
        return min((_degree(factor, x), len(inside), unknowns.index(x), x) for x in inside)

    def cost(factors: list[Expr]) -> tuple[float, ...]:
        degree, count = max(best_unknown(factor)[:2] for factor in factors)
        return count > 1, degree, count, sum(map(sp.count_ops, factors))

    first = min(range(len(choices)), key=lambda k: cost(choices[k]))
    for factor in choices[first]:
        x = best_unknown(factor)[-1]
        for root in roots_of(factor, x):
            rest = [sp.Mul(*c).xreplace({x: root}) for k, c in enumerate(choices) if k != first]
            for state in solutions(rest, [y for y in unknowns if y != x]):
                yield state | {x: sp.factor(root.xreplace(state))}


def tidied(expression: Expr) -> Expr:
    """The shortest of a few forms. SymPy's `simplify` is slower, and seldom better on these."""
    factored = sp.factor(expression)
    forms = [expression, factored]
    if sp.count_ops(factored) < MAX_OPERATIONS:
        forms.append(factored.replace(lambda part: part.is_Add, _collected))
    return min((sp.signsimp(form) for form in forms[::-1]), key=sp.count_ops)


def _collected(total: Expr) -> Expr:
    symbols = sorted(total.free_symbols, key=str)
    forms = [total, *(sp.collect(total, s, func=sp.factor_terms) for s in symbols)]
    return min(forms, key=sp.count_ops)
