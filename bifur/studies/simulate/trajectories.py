"""One simulation, with a name for where it leads."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.dynamics import Study
from bifur.continuation.faces import Faces
from bifur.continuation.system import System
from bifur.dynamics import dynamics_of, system_of
from bifur.errors import InputError
from bifur.model.in_time import history_in
from bifur.model.model import Model
from bifur.results.simulation_record import Trajectory
from bifur.simulation.drift import without_bound
from bifur.simulation.fate import USUAL, fate_of
from bifur.simulation.integration import MAX_STEPS, ROUGH_TOLERANCE, Integrator
from bifur.simulation.outcomes import Fate
from bifur.simulation.segment import Segment

DEFAULT_TOLERANCE = 1e-10
IDLE_SPAN = (0.5, 1.5)


def _fate(integrator: Integrator, start: Floats) -> Fate:
    if integrator.failure:
        return Fate(integrator.failure[0], None, integrator.failure[1])
    if integrator.system.is_irregular:
        return Fate(
            "not settled", None, "is not followed further, since the equations change with time"
        )
    onward = integrator.onward(start)
    onward.time = integrator.time
    is_present = (start != 0) | (integrator.point != 0)  # a past may bring a variable to life
    home = Faces(integrator.system).holding(np.flatnonzero(is_present[:-1]).tolist())
    fate = fate_of(onward, home, USUAL)
    integrator.failure = onward.failure
    return fate


def _with_the_others(fate: Fate, model: Model, given: Mapping[str, float | str]) -> Fate:
    """Variables that only keep count hide the attractor of the others, so they are left out."""
    try:
        integrator, u, _ = begin_run(model, given, None, "auto", ROUGH_TOLERANCE, counts=False)
    except InputError:  # a total with what is in transit is conserved
        return fate
    if set(fate.growing) & set(integrator.system.names):
        return fate
    others = _fate(integrator, u)
    if others.attractor is None:
        return fate
    place = f"{others.attractor.name} ({others.attractor.description})"
    text = f"{without_bound(fate.growing)}, and the other variables settle on {place}"
    return fate._replace(message=text)


def with_idle_parameter(model: Model, **changes: Any) -> tuple[Model, str]:
    """Continuation needs a free parameter, so it gets one that no equation uses."""
    idle = "_" * (1 + max(map(len, [*model.variables, *model.parameters, *model.definitions])))
    changes["parameters"] = {**model.parameters, idle: 1.0}
    return Model(**model.to_dict() | changes), idle


@np.errstate(all="ignore")
def system_for(
    model: Model,
    start: Mapping[str, float],
    until: float | None = None,
    reduces: bool = True,
    counts: bool = True,
) -> tuple[System, Floats]:
    wider, idle = with_idle_parameter(model, initial=start, bounds={})  # bounds are for diagrams
    system = system_of(wider, idle, IDLE_SPAN, counts=counts, horizon=until, reduces=reduces)
    for name in system.angles:  # they may go on turning
        index = model.variables.index(name)
        system.lower[index] = system.lower_for_runs[index] = -np.inf
        system.upper[index] = np.inf
    return system, system.point(start, 1.0)


def states_of(system: System, segment: Segment) -> dict[str, Floats]:
    return dict(zip(system.model.variables, system.states(segment.points).T.copy(), strict=True))


def _histories(given: Mapping[str, float | str]) -> dict[str, str]:
    return {name: text for name, text in given.items() if isinstance(text, str)}


def begin_run(
    model: Model,
    given: Mapping[str, float | str],
    until: float | None,
    method: str,
    tolerance: float,
    counts: bool = True,
) -> tuple[Integrator, Floats, dict[str, float]]:
    """Begin a run. Returns its integrator, and its start as a point and by name."""
    pasts = {name: history_in(model, text) for name, text in _histories(given).items()}
    start = {x: float(pasts[x](0.0) if x in pasts else value) for x, value in given.items()}
    # A history need not keep a total that the equations do.
    system, u = system_for(model, start, until, reduces=not pasts, counts=counts)
    return system.dynamics.begin(system, u, method, tolerance, pasts), u, start


@np.errstate(all="ignore")
def simulate_one(
    model: Model,
    given: Mapping[str, float | str],
    until: float,
    method: str,
    tolerance: float,
    points: int | None,
) -> Trajectory:
    until, grid = dynamics_of(model).output_times(until, points)
    integrator, u, start = begin_run(model, given, until, method, tolerance)
    system = integrator.system
    segment = integrator.advance(until, MAX_STEPS, grid)
    complete = integrator.time >= until and not integrator.failure
    if (fate := _fate(integrator, u)).outcome == "counting":
        fate = _with_the_others(fate, model, given)
    outcome, attractor, message = fate.outcome_for_users, fate.attractor, fate.message
    if not complete and not integrator.failure:
        message = f"ran out of steps at t = {segment.times[-1]:.6g}; it {message}"
    elif complete and integrator.failure:
        message = f"reaches t = {until:g}, but later {message}"
    if outcome == "left the orthant" and (hint := system.dynamics.caveat(Study.SIMULATION)):
        message += f". {hint}"
    if shortfalls := system.shortfalls:
        complete, message = False, f"{message}. {' '.join(shortfalls)}"
    # Just before a blow-up, the steps are lost in the rounding of the time.
    is_later = np.append(True, np.diff(segment.times) > 0)
    states = {name: values[is_later] for name, values in states_of(system, segment).items()}
    for name, value in start.items():
        states[name][0] = value
    return Trajectory(
        start=dict(start),
        times=segment.times[is_later],
        states=states,
        outcome=outcome,
        attractor=attractor,
        message=message,
        complete=complete,
        history=_histories(given),
    )
