"""Equilibria and thresholds in closed form, each confirmed by a numeric diagram."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from bifur.arrays import Floats
from bifur.continuation.faces import Face, Faces
from bifur.results.closed_forms import Equilibrium, Threshold
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.results.kinds import PointKind
from bifur.studies.claims.subject import TIGHT
from bifur.studies.thresholds import algebra
from bifur.studies.thresholds.sympy_model import Equations, Expr, State, without_assumptions
from bifur.studies.thresholds.time_limit import Budget
from bifur.tolerances import ABOVE_ROUNDING, DIFFERENCE, LOCATED

_MAX_FACES = 32  # no more could be solved within a usual time limit
# At a fold, the state's error is the square root of the parameter's.
_STATE_TOLERANCE = 1e-5
# The Hurwitz determinant of a larger block is too long to be of use.
_LARGEST_HOPF_BLOCK = 6
# Inner points of a branch at which a formula is tried. It may hold on a part only, up to a fold.
_TRIAL_POINTS = 5
# Shares of the time limit for one attempt. The more attempts of a sort, the less for each.
_FACE_SHARE, _TEST_SHARE, _CONDITION_SHARE, _TIDYING_SHARE = 0.1, 0.08, 0.05, 0.03
# Every other kind of point has a zero eigenvalue.
_OSCILLATIONS = ("hopf", "neimark-sacker", "period-doubling")


class Test(NamedTuple):
    """A test function: a block of the Jacobian on a face, and the oscillation that it signals; or
    None for a zero eigenvalue."""

    face: Face
    block: list[int]
    kind: PointKind | None

    @property
    def is_invasion(self) -> bool:
        return self.kind is None and self.block[0] not in self.face.present

    def signals(self, point: SpecialPoint) -> bool:
        return self.kind == (point.kind if point.kind in _OSCILLATIONS else None)


class Candidate(NamedTuple):
    test: Test
    state: State
    condition: Expr
    root: Expr | None


def tests_on(face: Face) -> Iterator[Test]:
    blocks = [face.block_of[int(start)] for start in face.blocks.starts[:-1]]
    for block in sorted(blocks, key=lambda block: block[0] in face.present):
        yield Test(face, block, None)
        for kind in face.system.dynamics.stability_tests(len(block)):
            if kind == "period-doubling" or len(block) <= _LARGEST_HOPF_BLOCK:
                yield Test(face, block, kind)


class Derivation:
    def __init__(self, equations: Equations, budget: Budget) -> None:
        self.equations, self.budget, self.system = equations, budget, equations.system
        self.faces = Faces(self.system)
        self.states: dict[Face, list[State]] = {}
        self.candidates: list[Candidate] = []

    def solve_faces(self) -> None:
        """Solve for the equilibria on each face. Smaller faces are easier, and come first."""
        for face in self.faces.smallest(_MAX_FACES)[0]:
            if face.is_defined and face.walls is not None:
                self.states[face] = []
                self.budget.attempt(partial(self._solve, face), _FACE_SHARE)

    def _zeros(self, face: Face) -> State:
        variables = enumerate(self.equations.variables)
        return {x: sp.S.Zero for i, x in variables if i not in face.present}

    def _solve(self, face: Face) -> None:
        zeros, equations = self._zeros(face), self.equations
        rates = [equations.rates[i].xreplace(zeros) for i in face.present]
        for state in algebra.solutions(rates, [equations.variables[i] for i in face.present]):
            if all(
                v.is_finite is not False and sp.count_ops(v) < algebra.MAX_OPERATIONS
                for v in state.values()
            ):
                self.states[face].append(zeros | state)

    def find_candidates(self) -> None:
        work = [
            (t, state)
            for face, states in self.states.items()
            for state in states
            for t in tests_on(face)
        ]
        for test, state in sorted(work, key=lambda w: (not w[0].is_invasion, len(w[0].block))):
            self.budget.attempt(partial(self._solve_test, test, state), _TEST_SHARE)

    def _test_function(self, test: Test, state: State) -> Expr:
        equations, block = self.equations, test.block
        is_positive = block[0] in test.face.present and not self.system.signed[block].any()
        matrix = (equations.jacobian_where_positive if is_positive else equations.jacobian)(block)
        matrix = matrix.xreplace(self._zeros(test.face))
        matrix = matrix.xreplace(state).applyfunc(sp.factor) if state else matrix
        if test.kind is None:
            return matrix.det(method="berkowitz")
        return self.system.dynamics.stability_tests(len(block))[test.kind](matrix)

    def _solve_test(self, test: Test, state: State) -> None:
        free, function = self.equations.free, self._test_function(test, state)
        factors = algebra.factors_of(function, [free])
        if test.kind is None and not test.is_invasion:
            # Two roots meet where a radicand vanishes.
            roots = {p.base for v in state.values() for p in v.atoms(sp.Pow) if p.exp == sp.S.Half}
            factors = [f for root in roots for f in algebra.factors_of(root, [free])] + factors
        if not free.is_positive:
            self.candidates.append(Candidate(test, state, free, sp.S.Zero))
        factors = [factor for factor in factors if sp.count_ops(factor) < algebra.MAX_OPERATIONS]
        self.candidates += [Candidate(test, state, factor, None) for factor in factors]
        for factor in factors:
            self.candidates += [
                Candidate(test, state, factor, r) for r in algebra.roots_of(factor, free)
            ]

    def candidate_values(self) -> list[float]:
        """The formulas' values, where their equilibrium is admissible."""
        values = []
        for candidate in self.candidates:
            value = math.nan if candidate.root is None else self.equations.number(candidate.root)
            if math.isfinite(value):
                state = np.array(list(self.state_at(candidate.state, value).values()))
                if self._is_admissible(state):
                    values.append(value)
        return values

    def _is_admissible(self, state: Floats) -> bool:
        # At an invasion threshold, the invader's formula gives nearly zero, of either sign.
        lower, upper = self.equations.lower - LOCATED, self.equations.upper
        return bool(((lower <= state) & (state <= upper)).all())

    def state_at(self, state: State, value: float) -> dict[str, float]:
        whole = self.equations.whole_state(state).items()
        return {x: self.equations.number(e, {self.equations.free: value}) for x, e in whole}

    def _is_at(self, state: State, value: float, found: dict[str, float], tolerance: float) -> bool:
        sizes = dict(zip(self.system.names, self.system.sizes, strict=True))
        nearby = (
            self.state_at(state, value * (1 + shift))
            for shift in (0, ABOVE_ROUNDING, -ABOVE_ROUNDING)
        )
        return any(
            all(abs(at[x] - found[x]) <= tolerance * (abs(found[x]) + sizes[x]) for x in sizes)
            for at in nearby
        )

    def equilibria(self, diagram: DiagramRecord) -> list[Equilibrium]:
        found = []
        for state in (state for states in self.states.values() for state in states):
            absent = {x for x, e in self.equations.whole_state(state).items() if e == 0}
            for branch in diagram.branches:
                if absent != {x for x, values in branch.states.items() if not values.any()}:
                    continue
                places = (
                    np.linspace(0, len(branch.values) - 1, _TRIAL_POINTS + 2)
                    .astype(int)[1:-1]
                    .tolist()
                )
                samples = [
                    (branch.values[k], {x: v[k] for x, v in branch.states.items()}) for k in places
                ]
                if any(self._is_at(state, value, at, TIGHT) for value, at in samples):
                    whole = self.equations.whole_state(state).items()
                    found.append(
                        Equilibrium(branch=branch.name, state={x: self._shown(e) for x, e in whole})
                    )
                    break
        return found

    def _shown(self, expression: Expr) -> Expr:
        tidied = self.budget.attempt(partial(algebra.tidied, expression), _TIDYING_SHARE)
        return without_assumptions(expression if tidied is None else tidied)

    def explain(self, diagram: DiagramRecord, point: SpecialPoint) -> Threshold | None:
        """The point's threshold: a formula, or else a condition on parameters or the state."""
        present = (i for i, x in enumerate(self.system.names) if point.state[x])
        face, free = self.faces.holding(present), self.equations.free
        at = {x: point.state[x.name] for x in self.equations.variables} | {free: point.value}
        for candidate in sorted(
            self.candidates, key=lambda c: (c.root is None, c.test.face is not face)
        ):
            if not candidate.test.signals(point):
                continue
            if candidate.root is None:
                error = self._residual(candidate.condition, at)
            else:
                gap = abs(self.equations.number(candidate.root) - point.value)
                error = gap / (abs(point.value) or 1.0)
            if error < TIGHT and self._is_at(
                candidate.state, point.value, point.state, _STATE_TOLERANCE
            ):
                return self._threshold(diagram, point, candidate, error)
        for test in tests_on(face):
            if test.signals(point):
                condition = self.budget.attempt(
                    partial(self._test_function, test, {}), _CONDITION_SHARE
                )
                if condition is not None and (error := self._residual(condition, at)) < TIGHT:
                    return self._threshold(
                        diagram, point, Candidate(test, {}, condition, None), error
                    )
        return None

    def _residual(self, condition: Expr, at: dict[Expr, float]) -> float:
        """The relative change of the point that would account for what is left."""
        number = partial(self.equations.number, condition)
        used = [s for s in at if condition.has(s)]
        slope = (
            sum(abs(number(at | {s: at[s] * (1 + DIFFERENCE)}) - number(at)) for s in used)
            / DIFFERENCE
        )
        return abs(number(at)) / slope if slope > 0 else math.inf

    def _threshold(
        self, diagram: DiagramRecord, point: SpecialPoint, candidate: Candidate, error: float
    ) -> Threshold:
        test, branch = candidate.test, point.branches[0]
        kind = point.kind.title() if test.kind in ("hopf", "neimark-sacker") else point.kind
        name = f"{kind} on {branch}"
        if test.is_invasion and not self.system.signed.any():
            name = f"{', '.join(self.system.names[i] for i in test.block)} can invade {branch}"
        terms = sp.Add.make_args(self._shown(candidate.condition))
        right = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
        left = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
        shown = condition = sp.Eq(left, right, evaluate=False)
        expression = None if candidate.root is None else self._shown(candidate.root)
        if expression is not None:
            shown = sp.Eq(sp.Symbol(diagram.parameter), expression, evaluate=False)
        return Threshold(
            name=name, kind=point.kind, branch=branch, parameter=diagram.parameter,
            expression=expression, condition=condition, value=point.value, error=error,
            text=f"{shown.lhs} = {shown.rhs}", latex=sp.latex(shown),
        )  # fmt: skip
