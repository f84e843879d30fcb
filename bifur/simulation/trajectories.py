"""One simulation, with a name for where it leads."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Faces
from bifur.continuation.system import System
from bifur.errors import InputError
from bifur.kernels.integrator.layout import PHASE
from bifur.model.in_time import history_in
from bifur.model.model import Model
from bifur.results.simulation_record import Trajectory
from bifur.simulation.drift import without_bound
from bifur.simulation.fate import USUAL, fate_of
from bifur.simulation.integration import ROUGH_TOLERANCE, Integrator, keeps_its_sign
from bifur.simulation.outcomes import Fate
from bifur.simulation.segment import Segment

MAX_STEPS = 1_000_000
# The compiled method, and then SciPy's.
METHODS = ("auto", "LSODA", "Radau", "BDF", "DOP853", "RK45", "RK23")
DEFAULT_TOLERANCE = 1e-10
IDLE_SPAN = (0.5, 1.5)


def integrator_from(system: System, u: Floats, method: str, tolerance: float) -> Integrator:
    if system.dynamics.is_discrete:  # in plain values, so that a state of 0 stays exactly that
        moving = range(system.field.size)
        integrator = Integrator(system, moving, np.zeros(len(moving)), tolerance)
        integrator.start(u)
        return integrator
    if method == METHODS[0]:
        return Integrator.starting(system, u, tolerance)
    from bifur.simulation.by_scipy import ScipyIntegrator

    other = ScipyIntegrator.starting(system, u, tolerance)
    other.method = method
    return other


def _integrator_after(
    system: System, u: Floats, pasts: Mapping[str, Callable[[Floats], Floats]], tolerance: float
) -> Integrator:
    """A variable that is zero now may have a past, so all of them move."""

    def past(times: Floats) -> Floats:
        pairs = zip(system.names, u, strict=False)
        return np.stack(
            [pasts[x](times) if x in pasts else now + 0 * times for x, now in pairs], -1
        )

    signs = np.sign(u[:-1]) * keeps_its_sign(system)
    integrator = Integrator(system, range(len(signs)), signs, tolerance)
    integrator.start(u)
    assert integrator.history
    integrator.history.fit(past)
    return integrator


def _fate(integrator: Integrator, start: Floats) -> Fate:
    if integrator.failure:
        return Fate(integrator.failure[0], None, integrator.failure[1])
    if integrator.system.is_irregular:
        return Fate(
            "not settled", None, "is not followed further, since the equations change with time"
        )
    if integrator.is_map:
        onward = Integrator.starting(integrator.system, integrator.point, ROUGH_TOLERANCE)
    else:
        onward = Integrator(integrator.system, integrator.moving, integrator.signs, ROUGH_TOLERANCE)
        onward.start(start)
        onward.run.states[0], onward.run.clock[PHASE] = (
            integrator.run.states[0],
            integrator.run.clock[PHASE],
        )
        if onward.history and integrator.history:
            onward.history.restore(integrator.history.copy())
    onward.time = integrator.time
    now = integrator.point * bool(integrator.history)  # a past may bring one to life
    home = Faces(integrator.system).holding(np.flatnonzero((abs(start) + abs(now))[:-1]).tolist())
    fate = fate_of(onward, home, USUAL)
    integrator.failure = onward.failure
    return fate


def _with_the_others(fate: Fate, model: Model, given: Mapping[str, float | str]) -> Fate:
    """Variables that only keep count hide the attractor of the others, so they are left out."""
    try:
        integrator, u, _ = begin_run(model, given, None, METHODS[0], ROUGH_TOLERANCE, counts=False)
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
    system = System(wider, idle, IDLE_SPAN, counts=counts, horizon=until, reduces=reduces)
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
    """Also its start: as a point of its system, and by name."""
    pasts = {name: history_in(model, text) for name, text in _histories(given).items()}
    start = {x: float(pasts[x](0.0) if x in pasts else value) for x, value in given.items()}
    # A history need not keep a total that the equations do.
    system, u = system_for(model, start, until, reduces=not pasts, counts=counts)
    if pasts and system.lags:
        return _integrator_after(system, u, pasts, tolerance), u, start
    return integrator_from(system, u, method, tolerance), u, start


@np.errstate(all="ignore")
def simulate_one(
    model: Model,
    given: Mapping[str, float | str],
    until: float,
    method: str,
    tolerance: float,
    points: int | None,
) -> Trajectory:
    grid = None if points is None else np.linspace(0, until, points)
    if model.discrete:
        until = max(float(int(until)), 1.0)
        grid = grid if grid is None else np.unique(grid.round().clip(0, until))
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
    if outcome == "left the orthant" and system.lags:
        message += ". If that is a class in transit, start it with all that its history put in"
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
