"""Testing a diagram by simulation, in each of its regimes."""

import dataclasses
import logging

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.orbits.conversion import is_same_cycle
from bifur.kernels.segments import SAME_POINT
from bifur.results.diagram_record import DiagramRecord, Regime, Solution
from bifur.results.simulation_record import Trial
from bifur.simulation.integration import Flow
from bifur.simulation.trajectories import settle
from bifur.studies.diagram.cycles.with_cycles import with_found_cycles
from bifur.studies.diagram.reopened import Solver
from bifur.studies.diagram.seeds import starting_states

# In scaled length off an unstable solution: near, yet soon left.
_NUDGE = 0.02
# Of the integration. What it reaches is solved for exactly afterwards.
_TOLERANCE = 1e-8
_log = logging.getLogger("bifur")


@np.errstate(all="ignore")
def verify(
    diagram: DiagramRecord, count: int, only_gaps: bool = False
) -> tuple[list[Trial], DiagramRecord]:
    solver, trials = Solver(diagram), list[Trial]()
    for regime in [r for r in diagram.regimes if not (only_gaps and r.attractors)]:
        for value in _values_in(regime):
            _log.info("Simulating at %s = %.6g", diagram.parameter, value)
            trials += trials_at(solver, value, count)
    missing = [t for t in trials if t.is_missing]
    found = [t.attractor for t in missing if t.attractor and t.attractor.kind == "cycle"]
    if found:
        diagram = with_found_cycles(diagram, solver, found)
    lost = [t for t in missing if t.attractor and t.attractor.kind == "equilibrium"]
    remarks = [
        f"At {diagram.parameter} = {t.value:.8g}, a simulation {t.message}. The diagram lacks "
        "this equilibrium; give it as `initial`."
        for t in lost[:1]
    ]
    return trials, dataclasses.replace(
        diagram, remarks=diagram.remarks + remarks, complete=diagram.complete and not lost
    )


def trials_at(solver: Solver, value: float, count: int) -> list[Trial]:
    known = solver.at(value)
    return [_trial(solver, u, known) for u in _starts(solver, value, known, count)]


def _values_in(regime: Regime) -> list[float]:
    """Off centre, where models are often degenerate."""
    return [regime.low + share * (regime.high - regime.low) for share in (0.2137, 0.7549)]


def _starts(solver: Solver, value: float, known: list[Solution], count: int) -> list[Floats]:
    """Spread over the typical sizes, and beside what is unstable, where attractors often hide."""
    system = solver.faces.system
    states = list(starting_states(system, 1 + count // 90)[1 : count + 1])
    if system.model.initial:
        states.append(starting_states(system, 1)[0])
    for solution in [s for s in known if not s.stable and all(s.state.values())][:count]:
        x = np.array([solution.state[name] for name in system.names])
        states += [x + side * _NUDGE * (np.abs(x) + system.field.floor[:-2]) for side in (1, -1)]
    whole = solver.faces.holding(range(system.field.size))
    points = (np.append(x, value) for x in states)
    return [u for u in points if whole.admits(u)]


def _trial(solver: Solver, u: Floats, known: list[Solution]) -> Trial:
    system = solver.faces.system
    flow = Flow(system, u, "LSODA", _TOLERANCE)
    rates = np.abs(
        np.concatenate([[0.0], *(s.eigenvalues for s in known if s.kind == "equilibrium")])
    )
    piece = flow.advance(20 / (rates.max() or 1.0), 2000)
    outcome, found, message = settle(flow, solver.faces, u, piece)
    if found and (match := next((s for s in known if _is_same(solver, found, s)), None)):
        found, message = match, f"tends to {match.name}"
        is_missing = False
    else:
        is_missing = bool(found and found.stable) or outcome == "not settled"
    return Trial(
        value=float(u[-1]),
        start=system.state(u),
        outcome=outcome,
        attractor=found,
        message=message,
        is_missing=is_missing,
    )


def _is_same(solver: Solver, a: Solution, b: Solution) -> bool:
    if "cycle" in (a.kind, b.kind):
        return a.kind == b.kind and is_same_cycle(a, b)
    system = solver.faces.system
    u, v = (np.array([*(s.state[x] for x in system.names), s.value]) for s in (a, b))
    return system.field.distance(u, v) < 10 * SAME_POINT
