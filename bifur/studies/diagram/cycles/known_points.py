"""The special points of cycles among a diagram's points: each once, with all its branches."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.conversion import orbits_of, solution_of
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_events import CycleEvent
from bifur.results.diagram_record import SpecialPoint
from bifur.results.kinds import PointKind
from bifur.results.solutions import Orbit
from bifur.simulation.likeness import SAME_CYCLE
from bifur.studies.diagram.registry import Registry
from bifur.tolerances import HALF_THE_DIGITS, SINGULAR_REACH

# A special orbit's period is less well known than its value.
_PERIOD_WEIGHT = 0.1


def add_branch_to(points: list[SpecialPoint], index: int, name: str) -> None:
    point = points[index]
    if name not in point.branches:
        points[index] = dataclasses.replace(point, branches=(*point.branches, name))


def add_event(
    points: list[SpecialPoint],
    collocation: Collocation,
    event: CycleEvent,
    name: str,
    registry: Registry,
) -> int | None:
    """List a special orbit of this branch. Returns the index of its point, if that is new."""
    tolerance = HALF_THE_DIGITS if event.can_switch else SINGULAR_REACH
    solution = solution_of(collocation, event.cycle)
    # Twins in and out of phase may bifurcate at one value, with the same means.
    has_it = partial(registry.is_orbit_of, cycle=solution)
    known = point_at(points, event.kind, collocation, event.cycle, 1, tolerance, confirms=has_it)
    if known is not None:
        add_branch_to(points, known, name)
        return None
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
    confirms: Callable[[SpecialPoint], bool] = lambda point: True,
) -> int | None:
    """The index of the point whose orbit this cycle is, taken `turns` times.

    `confirms` is a dearer test, for the points that fit in value and period.
    """

    def gap(point: SpecialPoint) -> float:
        in_value = abs(point.value - cycle.value) / cycle.scale[-1]
        if imposed := collocation.imposed_period(cycle, point.value):
            has_its_turns = not point.period or math.isclose(turns * point.period, imposed)
            return in_value if has_its_turns else math.inf
        period = turns * (point.period or math.tau / (point.omega or 1.0))
        return in_value + _PERIOD_WEIGHT * abs(period / cycle.period - 1)

    def fits(point: SpecialPoint) -> bool:
        # A driven cycle may end at any crossing or doubling of an equilibrium.
        is_birth = may_end and not point.orbit and point.kind in collocation.births
        return (point.kind == kind or is_birth) and gap(point) < tolerance

    near = [k for k, point in enumerate(points) if fits(point) and confirms(point)]
    if not near:
        return None
    # Mirror images share their value and period, but not their means.
    names, (orbit,) = collocation.face.system.names, orbits_of(collocation, [cycle])
    sizes = np.array([np.abs(orbit.states[x]).max() for x in names]) + collocation.field.state_floor

    def distance(k: int) -> float:
        own = points[k].orbit
        centre = _means(own, names) if own else np.array([points[k].state[x] for x in names])
        return float(np.abs((_means(orbit, names) - centre) / sizes).max()) + gap(points[k])

    best = min(near, key=distance)
    return best if distance(best) < max(SAME_CYCLE, 5 * tolerance) else None


def _means(orbit: Orbit, names: list[str]) -> Floats:
    return np.array([np.trapezoid(orbit.states[x], orbit.times) for x in names]) / orbit.times[-1]
