"""Plain runs at many more values, to fill a figure's stretches of chaos and tori with dots."""

import dataclasses

import numpy as np

from bifur.continuation.system import System
from bifur.results.diagram_record import DiagramRecord, Solution
from bifur.simulation.aperiodic import peaks_of
from bifur.simulation.integration import FOREVER, Integrator
from bifur.simulation.strobes import strobe_rows

# Over the whole range: about one for each pixel.
_VALUES = 600
# Steps of each run, for three variables, and the share of them that is thrown away as a transient.
_STEPS, _TRANSIENT = 5000, 0.25
_TOLERANCE = 1e-5


@np.errstate(all="ignore")
def denser(diagram: DiagramRecord) -> list[Solution]:
    """Only the `value` and the `peaks` of each are its own."""
    stretches = [
        (regime, attractor)
        for regime in diagram.regimes
        for attractor in regime.attractors
        if attractor.approximate and attractor.kind in ("chaos", "torus", "cycle")
    ]
    if all(attractor.kind == "cycle" for _, attractor in stretches):
        return []
    system, found = System(diagram.model, diagram.parameter, diagram.range), []
    values = np.linspace(*diagram.range, min(_VALUES, 3 * _VALUES // system.field.size))
    for regime, attractor in stretches:
        seen = [attractor, *(each for each in diagram.simulated if each.name == attractor.name)]
        for value in values[(regime.low < values) & (values < regime.high)].tolist():
            near = min(seen, key=lambda each: abs(each.value - value))
            u = system.point(near.state, value)
            integrator = Integrator.starting(system, u, _TOLERANCE)
            segment = integrator.advance(FOREVER * integrator.time_scale, _STEPS)
            late = slice(int(_TRANSIENT * _STEPS), None)
            if not integrator.failure and len(segment.times) > _STEPS:
                states, strobes = system.states(segment.points), segment.strobes
                if len(strobes):
                    peaks = strobe_rows(states[strobes[strobes >= late.start]])
                else:
                    peaks = peaks_of(segment.times[late], states[late])
                found.append(dataclasses.replace(near, value=value, peaks=peaks))
    return found
