"""One simulation, with a name for where it leads."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Faces
from bifur.continuation.system import System
from bifur.model.model import Model
from bifur.results.diagram_record import Solution
from bifur.results.simulation_record import Trajectory
from bifur.simulation.attractors import attractor_of
from bifur.simulation.integration import Flow, Piece

MAX_STEPS = 1_000_000
# For integrating on, unasked, until the attractor is clear.
_SPARE_STEPS = 20_000
# Each further piece outlasts all before it. Forty of them lengthen the time about 1e16-fold.
_EXTENSION, _MAX_EXTENSIONS = 2.5, 40


def settle(
    flow: Flow, faces: Faces, start: Floats, piece: Piece
) -> tuple[str, Solution | None, str]:
    """The outcome, the attractor, and a sentence."""
    home, last = faces.holding(np.flatnonzero(start[:-1]).tolist()), flow.steps + _SPARE_STEPS
    for _ in range(_MAX_EXTENSIONS):
        if flow.failure:
            return flow.failure[0], None, flow.failure[1]
        if found := attractor_of(home, piece):
            caveat = "" if found.stable else "; it is not stable against every disturbance"
            return found.kind, found, f"tends to {found.name} ({found.description}){caveat}"
        if flow.steps >= last:
            break
        piece = flow.advance(_EXTENSION * flow.time, last - flow.steps)
    return (
        "not settled",
        None,
        f"has not settled by t = {flow.time:.3g}: chaotic, quasi-periodic, neutral or slow",
    )


@np.errstate(all="ignore")
def system_for(model: Model, start: Mapping[str, float]) -> tuple[System, Floats]:
    # Continuation needs a free parameter, so it gets an idle one. Bounds are for diagrams.
    idle = "_" * (1 + max(map(len, [*model.variables, *model.parameters, *model.definitions])))
    changes: dict[str, Any] = {
        "parameters": {**model.parameters, idle: 1.0},
        "initial": start,
        "bounds": {},
    }
    system = System(Model(**model.to_dict() | changes), idle, (0.5, 1.5), counts=True)
    for name in system.angles:  # they may go on turning
        index = model.variables.index(name)
        system.lower[index], system.upper[index] = -np.inf, np.inf
    u = np.array([*(start[name] for name in system.names), 1.0])
    return system, u


def states_of(system: System, piece: Piece) -> dict[str, Floats]:
    return dict(zip(system.model.variables, system.states(piece.points).T.copy(), strict=True))


@np.errstate(all="ignore")
def simulate_one(
    model: Model,
    start: Mapping[str, float],
    until: float,
    method: str,
    tolerance: float,
    points: int | None,
) -> Trajectory:
    system, u = system_for(model, start)
    flow = Flow(system, u, method, tolerance)
    piece = flow.advance(
        until, MAX_STEPS, None if points is None else np.linspace(0, until, points)
    )
    complete = flow.time >= until and not flow.failure
    outcome, attractor, message = settle(flow, Faces(system), u, piece)
    if not complete and not flow.failure:
        message = f"ran out of steps at t = {piece.times[-1]:.6g}; it {message}"
    elif complete and flow.failure:
        message = f"reaches t = {until:g}, but later {message}"
    states = states_of(system, piece)
    for name, value in start.items():
        states[name][0] = value
    return Trajectory(
        start=dict(start),
        times=piece.times,
        states=states,
        outcome=outcome,
        attractor=attractor,
        message=message,
        complete=complete,
    )
