"""The diagram under test, and how a claimed number is judged against it."""

import functools
import math
from typing import Any

from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.system import PARAMETER_FLOOR
from bifur.model.specification import evaluate_in
from bifur.results.comparison_record import Finding, Verdict
from bifur.results.diagram_record import DiagramRecord, SpecialPoint
from bifur.studies.claims.reading import Claim
from bifur.studies.claims.statements import Value
from bifur.studies.diagram.reopened import Solver
from bifur.tolerances import LOCATED, ROUNDING, SAME

# The default tolerances of claims, all relative. Native points of equilibria are good to about
# 1e-10, and the others to 1e-7.
TIGHT, LOOSE = 1e-8, 1e-6


def size_at_zero(low: float, high: float) -> float:
    """What an error is measured against at zero, where it cannot be relative."""
    return PARAMETER_FLOOR * (high - low) if low <= 0 <= high else 0.0


class Subject:
    def __init__(self, diagram: DiagramRecord) -> None:
        self.diagram, self.model, self.parameter = diagram, diagram.model, diagram.parameter
        self.low, self.high = diagram.range
        self.floor = size_at_zero(self.low, self.high)
        self.rounding = ROUNDING * max(abs(self.low), abs(self.high))
        self.covered: set[str] = set()

    @functools.cached_property
    def solver(self) -> Solver:
        return Solver(self.diagram)

    @property
    def curves(self) -> dict[str, Curve]:
        return self.solver.curves

    def number(self, value: Value) -> float:
        return float(evaluate_in(self.model, value.tree, {}))

    def error(self, analytic: float, numeric: float) -> float:
        """The claim's error: relative, except for a point at zero."""
        size = abs(numeric) if abs(numeric) > SAME * self.floor else self.floor
        return abs(analytic - numeric) / (size or 1.0)

    def is_same(self, claimed: float, computed: float) -> bool:
        return self.error(claimed, computed) < LOCATED

    def tolerance(self, claim: Claim, point: SpecialPoint | None = None) -> float:
        if point and point.period:
            return claim.tolerance or max(LOOSE, 10 * self.solver.faces.system.dynamics.cycle_error)
        return claim.tolerance or (TIGHT if self.diagram.engine == "native" else LOOSE)

    def is_inside(self, value: float) -> bool:
        return self.low - self.rounding <= value <= self.high + self.rounding

    def candidates(self, claim: Claim) -> list[SpecialPoint]:
        """The points of the claim's kind on its branch."""
        names = claim.branch.names(self.diagram) if claim.branch else None
        return [
            point
            for point in self.diagram.points
            if claim.kind in (None, point.kind) and (names is None or names & {*point.branches})
        ]

    def cover(self, claim: Claim, value: float) -> None:
        """Mark the points at this value as accounted for. Mirror images share a value."""
        self.covered |= {
            p.label for p in self.candidates(claim) if self.error(p.value, value) < TIGHT
        }

    def finding(self, claim: Claim, verdict: Verdict, **fields: Any) -> Finding:
        fields = {"quantity": self.parameter} | fields
        for name in "analytic", "numeric", "error":
            number = fields.get(name)
            fields[name] = None if number is None or math.isnan(number) else float(number)
        return Finding(name=claim.name, claim=claim.text, verdict=verdict, **fields)


def judged(difference: float, error: float, tolerance: float, unit: float) -> Verdict:
    """The verdict on a number whose last digit is worth `unit`. A truncated one is off there."""
    # A miss of just half a digit, or just one, is judged the same whichever way it is rounded.
    if error <= tolerance or abs(difference) <= 0.5 * unit * (1 + SAME):
        return Verdict.AGREES
    return Verdict.LAST_DIGIT if abs(difference) < unit * (1 - SAME) else Verdict.DISAGREES
