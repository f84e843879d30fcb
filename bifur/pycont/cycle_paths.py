"""Paths of limit cycles, from a Hopf point or from a computed orbit."""

import contextlib
import math
from typing import Any

import numpy as np

from bifur.continuation import driver
from bifur.continuation.faces import Faces
from bifur.continuation.orbits import conversion, starts
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_events import Events
from bifur.continuation.orbits.cycle_problem import CycleProblem
from bifur.continuation.system import System
from bifur.dynamics import system_of
from bifur.errors import InputError
from bifur.kernels.orbits.layout import PERIOD_AND_PARAMETER
from bifur.model.model import Model
from bifur.pycont.equilibrium_paths import start_of
from bifur.pycont.locus_paths import critical_frequency
from bifur.pycont.paths import LABELS, Path, Spans, label_special
from bifur.pycont.points import Point, args
from bifur.pycont.pointsets import Pointset
from bifur.results.settings import Settings
from bifur.results.solutions import Orbit
from bifur.results.stops import Stop
from bifur.simulation.attractors import cycle_guess
from bifur.simulation.integration import Segment

# With no diagram to know the saddles, a period that has grown so much shows one.
_MAX_PERIOD_GROWTH = 20
# The native steps begin short, whatever a script's are.
_FEWEST_POINTS = 100


def orbit_from(given: Any, variables: list[str]) -> Pointset:
    """The orbit in `initcycle`: a Pointset, a label's entry, or an array with times in row 0."""
    if isinstance(given, dict) and "cycle" in given:
        given = given["cycle"]
    if isinstance(given, np.ndarray):
        given = Pointset(coordarray=given[1:], coordnames=variables, indepvararray=given[0])
    if not (isinstance(given, Pointset) and given.indepvararray is not None and len(given) > 2):
        raise InputError("expected one turn of an orbit, with its times", ("initcycle",))
    return given


def cycle_of(orbit: Orbit) -> Pointset:
    return Pointset(coorddict=orbit.states, indepvararray=orbit.times)


def _from_orbit(faces: Faces, orbit: Pointset) -> starts.Start | None:
    system, times = faces.system, np.ravel(orbit["t"])
    value = np.full(len(times), system.model.parameters[system.free])
    points = np.column_stack([*(orbit[x] for x in system.names), value])
    face = faces.holding(np.flatnonzero(points[:, :-1].any(axis=0)).tolist())
    collocation, guess = cycle_guess(
        face, Segment(times, points, points, {}), slice(None), times[0]
    )
    if guess is None:
        return None
    with contextlib.suppress(Unsolved):
        return starts.from_guess(collocation, guess)
    with contextlib.suppress(Unsolved):
        return starts.beside_loop(collocation, guess)
    return None


def _start(system: System, orbit: Pointset | None, settings: Settings) -> starts.Start:
    start = None
    if orbit is not None:
        start = _from_orbit(Faces(system), orbit)
    elif omega := critical_frequency(system, u := start_of(system)):
        with contextlib.suppress(Unsolved):
            start = starts.from_hopf(Faces(system), u, omega, settings)
    if start is None:
        raise InputError(
            f"no cycle could be started from {'initpoint' if orbit is None else 'initcycle'}"
        )
    return start


def cycle_path(model: Model, spans: Spans, most: int, orbit: Pointset | None, side: int) -> Path:
    """The cycles in one direction. From an orbit, the parameter first moves towards `side`."""
    ((free, span),) = spans.items()
    settings = Settings(max_points=max(most, _FEWEST_POINTS))
    start = _start(system_of(model, free, span), orbit, settings)
    collocation, longest = start.collocation, _MAX_PERIOD_GROWTH * start.first.period
    direction = 1.0 if orbit is None else math.copysign(1.0, side * start.first.slope)
    walk = CycleProblem(start, lambda _, last: last.period > longest, direction)
    stop = driver.walk(walk, settings.max_points)
    events = Events(collocation, walk.path, walk.verdict.tip, has_origin=True)
    cycles = events.path
    points = [_point_of(collocation, cycle) for cycle in cycles]
    for event in events.found:
        label_special(points[cycles.index(event.cycle)], LABELS.get(event.kind, "BP"))

    def between(k: int, s: float) -> Point:
        try:
            return _point_of(collocation, collocation.part_way(cycles[k], cycles[k + 1], s))
        except Unsolved:  # beside a singular orbit
            nearest = points[k + round(s)]
            return Point(nearest, {"LC": dict(nearest.labels["LC"])})

    return Path(points, between, failed=(False, stop is Stop.STALLED))


def _point_of(collocation: Collocation, cycle: Cycle) -> Point:
    solution = conversion.solution_of(collocation, cycle)
    orbit, free = solution.orbit, collocation.face.system.free
    assert orbit and solution.minimum and solution.maximum
    coordinates: dict[str, Any] = {free: cycle.value, "_T": cycle.period}
    for x, values in orbit.states.items():
        mean, square = (np.trapezoid(v, orbit.times) / cycle.period for v in (values, values**2))
        coordinates |= {
            x: values[0], f"{x}_max": solution.maximum[x], f"{x}_min": solution.minimum[x],
            f"{x}_avg": mean, f"{x}_nm2": math.sqrt(square),
        }  # fmt: skip
    stab = "S" if max(cycle.logs) < 0 else "U" if min(cycle.logs) > 0 else "N"
    changes = cycle.tangent[PERIOD_AND_PARAMETER] * (cycle.period, 1.0)
    data = args(V=dict(zip(("_T", free), changes, strict=True)), evals=solution.eigenvalues)
    return Point(coordinates, {"LC": {"stab": stab, "data": data, "orbit": orbit}})
