"""R0 by the next-generation matrix of van den Driessche and Watmough."""

import itertools
from collections.abc import Mapping

import numpy as np
import sympy as sp

from bifur.results.closed_forms import ReproductionNumber
from bifur.studies.thresholds import algebra
from bifur.studies.thresholds.sympy_model import Equations, Expr, State, without_assumptions
from bifur.tolerances import LOCATED


class NextGeneration:
    """Builds F, V and R0. `given` has the new infections that the user states, by variable."""

    def __init__(
        self, equations: Equations, infected: list[int], given: Mapping[int, Expr]
    ) -> None:
        self.equations, self.infected, self.given = equations, infected, given
        self.symbols = [equations.variables[i] for i in infected]
        self.healthy = [x for x in equations.variables if x not in self.symbols]

    def _terms(self, expression: Expr) -> list[Expr]:
        """The terms, multiplied out except for sums of parameters and counts such as N - I - R."""
        variables = self.equations.variables
        if expression.is_Add:
            return [term for part in expression.args for term in self._terms(part)]
        if not expression.is_Mul:
            return [expression]
        has_rate = bool(expression.as_independent(*variables)[0].free_symbols)

        def opened(factor: Expr) -> list[Expr]:
            bare = (term.as_coeff_Mul()[1].as_numer_denom()[0] for term in factor.args)
            is_count = factor.is_Add and has_rate and all(term.is_Atom for term in bare)
            is_whole = is_count or (factor.is_Add and factor.has(sp.exp))  # as in 1 - exp(-b*I)
            return self._terms(factor) if factor.has(*variables) and not is_whole else [factor]

        return [sp.Mul(*parts) for parts in itertools.product(*map(opened, expression.args))]

    def _new_infections(self, row: int, state: State) -> Expr:
        """The row's gains, except what another infected class loses at a rate they share."""
        if self.given:
            return self.given.get(row, sp.S.Zero)
        gains = []
        for term in self._terms(self.equations.rates[row]):
            sources = [
                x for x in self.symbols if self.equations.number(term.diff(x).xreplace(state)) > 0
            ]
            if sources and not self._is_transfer(term, row, sources[0]):
                gains.append(term)
        return sp.Add(*gains)

    def _is_transfer(self, term: Expr, row: int, source: Expr) -> bool:
        origin = self.equations.variables.index(source)
        if term.has(*self.healthy) or term.diff(source).has(*self.symbols):
            return False
        if origin == row:  # in a map, those who stay
            return bool(self.equations.system.dynamics.carry_over)
        rates = term.free_symbols - {source}
        losses = (
            t
            for t in self._terms(self.equations.rates[origin])
            if t.free_symbols & {*self.symbols} == {source}
        )
        return not rates or any(rates & loss.free_symbols for loss in losses)

    def _numbers(self, matrix: Expr) -> np.ndarray:
        return np.array([self.equations.number(entry) for entry in matrix]).reshape(matrix.shape)

    def at(self, state: State) -> ReproductionNumber | None:
        """R0 at this state; None unless it is admissible, and infection arises and ends there."""
        equations, system = self.equations, self.equations.system
        whole = {x: equations.number(e) for x, e in equations.whole_state(state).items()}
        values = np.array(list(whole.values()))
        if not ((values >= equations.lower) & (values <= equations.upper)).all():
            return None
        gains = sp.Matrix([self._new_infections(row, state) for row in self.infected])
        new = gains.jacobian(self.symbols).xreplace(state).applyfunc(sp.factor)
        flow = (new - equations.jacobian(self.infected).xreplace(state)).applyfunc(sp.factor)
        f, v = self._numbers(new), self._numbers(flow)
        if not (np.isfinite(f + v).all() and f.any() and np.linalg.eigvals(v).real.min() > 0):
            return None
        value = float(np.abs(np.linalg.eigvals(f @ np.linalg.inv(v))).max())
        rows = np.flatnonzero(f.any(axis=1)).tolist()
        matrix = (new * flow.inv(method="LU")).extract(rows, rows).applyfunc(sp.factor)
        rest = [i for i in range(len(equations.variables)) if i not in self.infected]
        others = self._numbers(equations.jacobian(rest).xreplace(state)) if rest else -np.eye(1)
        values = np.linalg.eigvals(np.nan_to_num(others)) + system.dynamics.carry_over
        return ReproductionNumber(
            branch=system.name_where(
                np.array([whole.get(x, np.nan) for x in system.model.variables])
            ),
            expression=self._radius(matrix, value),
            value=value,
            F=without_assumptions(new),
            V=without_assumptions(flow),
            stable=bool(system.dynamics.growth(values.astype(complex)).max() < 0),
        )

    def _radius(self, matrix: Expr, value: float) -> Expr:
        """The eigenvalue that matches the numeric one. Separate strains give a maximum."""
        x = sp.Dummy(positive=True)
        polynomial = (x * sp.eye(matrix.rows) - matrix).det(method="berkowitz")
        groups = (algebra.roots_of(factor, x) for factor in algebra.factors_of(polynomial, [x]))
        roots = [algebra.tidied(max(group, key=self.equations.number)) for group in groups if group]
        if not any(abs(self.equations.number(root) - value) <= LOCATED * value for root in roots):
            return None
        roots = [without_assumptions(root) for root in roots]
        return roots[0] if len(roots) == 1 else sp.Max(*roots, evaluate=False)
