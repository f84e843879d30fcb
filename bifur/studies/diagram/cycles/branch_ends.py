"""The special points on which a branch of cycles ends, and its singular orbits there."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bifur.continuation.dynamics import Study
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_endings import SHORT_OF_THE_END, Meeting
from bifur.kernels.orbits.layout import PERIOD_AND_PARAMETER
from bifur.kernels.rates import LOWEST_LOG
from bifur.results.diagram_record import SpecialPoint
from bifur.results.kinds import PointKind
from bifur.results.stops import Stop
from bifur.studies.diagram.connections.cycle_ends import connections_of
from bifur.studies.diagram.connections.listing import Connections
from bifur.studies.diagram.cycles.divergence import Surroundings, Waypoint
from bifur.studies.diagram.cycles.known_points import add_branch_to, point_at
from bifur.studies.diagram.cycles.walks import Walk

POINTS_MET: dict[Meeting | None, PointKind] = {
    Meeting.HOPF: "hopf",
    Meeting.HALVING: "period-doubling",
    Meeting.FACE: "cycle-branch-point",
}
_MAY_DIVERGE = (Stop.PERIOD, Stop.TOO_SLOW, Stop.STALLED, Stop.BUDGET, Stop.UNSTABLE)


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
    saddles = [each.saddle for each in waypoints if each.fold is None]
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
        return CycleEnd(stop, waypoints)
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


def as_end(end: Cycle, beside: Cycle) -> Cycle:
    """A singular orbit with its neighbour's multipliers, the one nearest 1 made exact."""
    logs, angles = list(beside.logs), list(beside.angles)
    slot = int(np.argmin(np.abs(np.array(beside.multipliers) - 1)))
    logs[slot] = angles[slot] = 0.0
    return dataclasses.replace(
        end, logs=logs, angles=angles, log_errors=beside.log_errors, is_critical=True
    )
