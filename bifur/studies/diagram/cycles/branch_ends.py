"""The special points on which a branch of cycles ends, and its singular orbits there."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bifur.continuation.dynamics import Study
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_endings import SHORT_OF_THE_END, Meeting
from bifur.kernels.orbits.layout import PERIOD_AND_PARAMETER
from bifur.kernels.rates import LOWEST_LOG
from bifur.kernels.samples import POINT
from bifur.results.diagram_record import SpecialPoint
from bifur.results.kinds import PointKind
from bifur.results.stops import Stop
from bifur.studies.diagram.connections.cycle_ends import connections_of
from bifur.studies.diagram.connections.listing import Connections
from bifur.studies.diagram.cycles.divergence import Surroundings, Waypoint, corner_events
from bifur.studies.diagram.cycles.known_points import add_branch_to, point_at
from bifur.studies.diagram.cycles.walks import Walk

POINTS_MET: dict[Meeting | None, PointKind] = {
    Meeting.HOPF: "hopf",
    Meeting.HALVING: "period-doubling",
    Meeting.FACE: "cycle-branch-point",
}
_MAY_DIVERGE = (Stop.PERIOD, Stop.TOO_SLOW, Stop.STALLED, Stop.BUDGET, Stop.UNSTABLE)
# A walk measures its way by the orbit's mean change, and this is the distance in all variables.
_CORNER_REACH = 3 * SHORT_OF_THE_END


class CycleEnd(NamedTuple):
    """How a walk ends. `limit` is the value of the point on which its period diverges, if known."""

    stop: Stop
    waypoints: Sequence[Waypoint] = ()
    limit: float | None = None


def listed_end(walk: Walk, name: str, connections: Connections) -> CycleEnd:
    """List the connection, or mark the saddle-node, that the cycles of this branch approach."""
    collocation, stop, points = walk.start.collocation, walk.stop, connections.points
    last = walk.steps[-1]
    if stop not in _MAY_DIVERGE or collocation.imposed_period(last, last.value):
        return CycleEnd(stop)
    waypoints = Surroundings(connections.curves, points, collocation).approached(walk.steps)
    if not collocation.dynamics.supports(Study.CONNECTIONS):
        return CycleEnd(stop, waypoints)
    has_settled = stop is Stop.PERIOD
    saddles = [each.saddle for each in waypoints if each.fold is None and not each.is_corner]
    found = connections_of(connections, collocation, last, saddles, has_settled)
    indices = [connections.index_of(point) for point in found]
    if has_settled and not found:
        indices = [each.fold for each in waypoints if each.fold is not None]
    for index in indices:
        if points[index].kind == "saddle-node":
            connections.mark_on_cycle(index)
        elif found:
            add_branch_to(points, index, name)
    if not indices:
        corners = (each.saddle.sample[POINT].item(-1) for each in waypoints if each.is_corner)
        return CycleEnd(stop, waypoints, next(corners, None) if has_settled else None)
    # A walk that was cut off may still have folds or doublings ahead.
    stop = stop if stop in (Stop.BUDGET, Stop.UNSTABLE) else Stop.PERIOD
    return CycleEnd(stop, waypoints, points[indices[0]].value)


def _turns_at_end(walk: Walk) -> int:
    return 2 if walk.verdict.meeting is Meeting.HALVING else 1


def point_met(walk: Walk, points: Sequence[SpecialPoint]) -> int | None:
    """The index of the point that the walk has stopped short of."""
    kind, collocation = POINTS_MET[walk.verdict.meeting], walk.start.collocation
    last, turns = walk.events.path[-1], _turns_at_end(walk)
    return point_at(points, kind, collocation, last, turns, SHORT_OF_THE_END, may_end=True)


def orbit_at(point: SpecialPoint, walk: Walk) -> Cycle:
    """The singular orbit of that point, on the walk's last mesh."""
    collocation, last, turns = walk.start.collocation, walk.events.path[-1], _turns_at_end(walk)
    system = collocation.face.system
    if point.orbit:
        z = 0.5 * (last.z + last.on(last.widths, shift=1 - 1 / turns)[0])
        z[[collocation.face.present.index(i) for i in walk.verdict.dying]] = LOWEST_LOG
        z[PERIOD_AND_PARAMETER] = math.log(turns * (point.period or 0.0)), point.value
    else:
        period = collocation.imposed_period(last, point.value) or math.tau / (point.omega or 1.0)
        states = np.tile(system.point(point.state, point.value), (*last.z.shape[1:], 1))
        z = collocation.packed(states, period, point.value)
    return as_end(collocation.unsolved(last.widths, z), last)


def corner_met(walk: Walk, curves: Mapping[str, Curve]) -> Cycle | None:
    """The equilibrium at a corner of the equations to which the cycles shrink, as an orbit."""
    collocation, last = walk.start.collocation, walk.events.path[-1]
    if walk.verdict.meeting is not Meeting.HOPF:
        return None
    centre = collocation.points(last.z[:-1, 0] @ last.widths, last.value)
    distance = partial(collocation.field.distance, centre)
    u = min((event.point for event in corner_events(curves)), key=distance, default=None)
    if u is None or distance(u) >= _CORNER_REACH:
        return None
    period = collocation.imposed_period(last, u[-1]) or last.period
    z = collocation.packed(np.tile(u, (*last.z.shape[1:], 1)), period, u[-1])
    # Near the corner the cycles differ only in size, so they keep their multipliers to the end.
    return dataclasses.replace(
        collocation.unsolved(last.widths, z), logs=last.logs, angles=last.angles,
        log_errors=last.log_errors, is_critical=True,
    )  # fmt: skip


def as_end(end: Cycle, beside: Cycle) -> Cycle:
    """A singular orbit with its neighbour's multipliers, the one nearest 1 made exact."""
    logs, angles = list(beside.logs), list(beside.angles)
    slot = int(np.argmin(np.abs(np.array(beside.multipliers) - 1)))
    logs[slot] = angles[slot] = 0.0
    return dataclasses.replace(
        end, logs=logs, angles=angles, log_errors=beside.log_errors, is_critical=True
    )
