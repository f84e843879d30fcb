"""Testing a diagram by simulation, in each of its regimes."""

import dataclasses
import logging

import numpy as np

from bifur.arrays import Floats
from bifur.results.diagram_record import DiagramRecord, Regime
from bifur.results.labels import labels_of
from bifur.results.simulation_record import Trial
from bifur.results.solutions import Solution
from bifur.simulation.fate import USUAL, fate_of
from bifur.simulation.integration import ROUGH_TOLERANCE, run_from
from bifur.studies.diagram.attractors.runs import NUDGE
from bifur.studies.diagram.registry import Registry
from bifur.studies.diagram.reopened import Solver
from bifur.studies.diagram.seeds import starting_states
from bifur.studies.diagram.with_cycles import with_found_cycles

# Each run is followed to its attractor and kept. For more starts there are the basins.
MAX_STARTS = 10_000
_log = logging.getLogger("bifur")


@np.errstate(all="ignore")
def verify(diagram: DiagramRecord, count: int) -> tuple[list[Trial], DiagramRecord]:
    solver, trials = Solver(diagram), list[Trial]()
    registry = solver.new_registry()
    for regime in diagram.regimes:
        for value in _values_in(regime):
            _log.info("Simulating at %s = %.6g", diagram.parameter, value)
            trials += [_trial(registry, u) for u in _starts(registry, value, count)]
    missing = [t for t in trials if t.is_missing]
    found = [t.attractor for t in missing if t.attractor and t.attractor.orbit]
    if found:
        diagram = with_found_cycles(diagram, solver, found)
    lost = [
        t
        for t in missing
        if t.attractor and t.attractor.kind == "equilibrium" and not t.attractor.approximate
    ]
    remarks = [
        f"At {diagram.parameter} = {t.value:.8g}, a simulation {t.message}. The diagram lacks "
        "this equilibrium; give it as `initial`."
        for t in lost[:1]
    ]
    return trials, dataclasses.replace(
        diagram, remarks=diagram.remarks + remarks, complete=diagram.complete and not lost
    )


def _values_in(regime: Regime) -> list[float]:
    """Off centre, where models are often degenerate."""
    return [regime.low + share * (regime.high - regime.low) for share in (0.2137, 0.7549)]


def _starts(registry: Registry, value: float, count: int) -> list[Floats]:
    """Spread over the typical sizes, and beside what is unstable, where attractors often hide."""
    system, known = registry.system, registry.solutions_at(value)
    states = list(starting_states(system, 1 + count // 90)[1 : count + 1])
    if system.model.initial:
        states.append(starting_states(system, 1)[0])
    for solution in [s for s in known if not s.stable and all(s.state.values())][:count]:
        x = np.array([solution.state[name] for name in system.names])
        states += [x + side * NUDGE * (np.abs(x) + system.field.state_floor) for side in (1, -1)]
    whole = registry.faces.holding(range(system.field.size))
    points = (np.append(x, value) for x in states)
    return [u for u in points if whole.admits(u)]


def _trial(registry: Registry, u: Floats) -> Trial:
    system = registry.system
    home = registry.faces.holding(np.flatnonzero(u[:-1]).tolist())
    fate = fate_of(run_from(system, u, ROUGH_TOLERANCE), home, USUAL)
    found, outcome = fate.attractor, fate.outcome_for_users
    listed = found and (registry.on_branch(found) or registry.in_regime(found))
    return Trial(
        value=float(u[-1]),
        start=system.state(u),
        outcome=outcome,
        attractor=listed or found,
        message=f"tends to {_label_of(listed, registry, float(u[-1]))}" if listed else fate.message,
        is_missing=not listed and (bool(found and found.stable) or outcome == "not settled"),
    )


def _label_of(listed: Solution, registry: Registry, value: float) -> str:
    """Its name; or for a motion, what tells it from the others that attract there."""
    if listed.kind == "equilibrium":
        return listed.name
    known = [*registry.solutions_at(value), *registry.listed_at(value)]
    return labels_of([listed, *(s for s in known if s.stable and s is not listed)])[0]
