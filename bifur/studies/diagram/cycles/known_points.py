"""The special points of cycles among a diagram's points: each once, with all its branches."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.conversion import orbits_of, solution_of
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_events import CycleEvent
from bifur.results.diagram_record import Orbit, SpecialPoint
from bifur.results.kinds import PointKind
from bifur.tolerances import HALF_THE_DIGITS

# The points of equilibria from which driven cycles leave, and of how many turns.
BIRTHS: dict[PointKind, int] = {"transcritical": 1, "branch-point": 1, "period-doubling": 2}
# A special orbit's period is less well known than its value.
_PERIOD_WEIGHT = 0.1
# Means are taken by the trapezoidal rule on different meshes, and agree only so well.
_SAME_MEANS = 3e-3
# In the scaled parameter: how well the tip of a pitchfork is known, which only its slope locates.
_AT_TIP = 1e-4


def add_branch_to(points: list[SpecialPoint], index: int, name: str) -> None:
    point = points[index]
    if name not in point.branches:
        points[index] = dataclasses.replace(point, branches=(*point.branches, name))


def add_event(
    points: list[SpecialPoint], collocation: Collocation, event: CycleEvent, name: str
) -> int | None:
    """List a special orbit of this branch. Returns the index of its point, if that is new."""
    tolerance = HALF_THE_DIGITS if event.can_switch else _AT_TIP
    if (known := point_at(points, event.kind, collocation, event.cycle, 1, tolerance)) is not None:
        add_branch_to(points, known, name)
        return None
    solution = solution_of(collocation, name, event.cycle)
    point = SpecialPoint(
        kind=event.kind, label="", value=solution.value, state=solution.state, branches=(name,),
        eigenvalues=solution.eigenvalues, residual=event.residual, period=solution.period,
        orbit=solution.orbit,
    )  # fmt: skip
    points.append(point)
    return len(points) - 1


def point_at(
    points: Sequence[SpecialPoint],
    kind: PointKind,
    collocation: Collocation,
    cycle: Cycle,
    turns: int,
    tolerance: float,
    may_end: bool = False,
) -> int | None:
    """The index of the point whose orbit this cycle is, taken `turns` times."""

    def gap(point: SpecialPoint) -> float:
        period = turns * (point.period or math.tau / (point.omega or 1.0))
        if is_driven and not point.period:
            period = cycle.period
        elif is_driven:  # in the forcing's own periods
            base = collocation.face.system.base_period
            if round(period / base(point.value)) != round(cycle.period / base(cycle.value)):
                return math.inf
            period = cycle.period
        return abs(point.value - cycle.value) / cycle.scale[-1] + _PERIOD_WEIGHT * abs(
            period / cycle.period - 1
        )

    def fits(point: SpecialPoint) -> bool:
        # A driven cycle may end at any crossing or doubling of an equilibrium.
        is_birth = is_driven and may_end and not point.orbit and point.kind in BIRTHS
        return (point.kind == kind or is_birth) and gap(point) < tolerance

    is_driven = collocation.dynamics.is_driven
    near = [k for k, point in enumerate(points) if fits(point)]
    if not near:
        return None
    # Mirror images share their value and period, but not their means.
    names, (orbit,) = collocation.face.system.names, orbits_of(collocation, [cycle])
    sizes = np.array([np.abs(orbit.states[x]).max() for x in names]) + collocation.field.floor[:-2]

    def distance(k: int) -> float:
        own = points[k].orbit
        centre = _means(own, names) if own else np.array([points[k].state[x] for x in names])
        return float(np.abs((_means(orbit, names) - centre) / sizes).max()) + gap(points[k])

    best = min(near, key=distance)
    return best if distance(best) < max(_SAME_MEANS, 5 * tolerance) else None


def _means(orbit: Orbit, names: list[str]) -> Floats:
    return np.array([np.trapezoid(orbit.states[x], orbit.times) for x in names]) / orbit.times[-1]
