"""Plain runs at many more values, to fill a figure's stretches of chaos and tori with dots."""

import dataclasses

import numpy as np

from bifur.dynamics import system_of
from bifur.results.diagram_record import DiagramRecord
from bifur.results.solutions import Solution
from bifur.simulation.integration import FOREVER, SEARCH_TOLERANCE, SHORT_RUN, run_from
from bifur.simulation.peaks import peaks_of

# Over the whole range: about one for each pixel.
_VALUES = 600


@np.errstate(all="ignore")
def denser(diagram: DiagramRecord) -> list[Solution]:
    """Further sightings for a figure. Only the `value` and the `peaks` of each are its own."""
    stretches = [
        (regime, attractor)
        for regime in diagram.regimes
        for attractor in regime.attractors
        if attractor.approximate and attractor.kind in ("chaos", "torus", "cycle")
    ]
    if all(attractor.kind == "cycle" for _, attractor in stretches):
        return []
    system, found = system_of(diagram.model, diagram.parameter, diagram.range), []
    values = np.linspace(*diagram.range, min(_VALUES, 3 * _VALUES // system.field.size))
    for regime, attractor in stretches:
        seen = [
            attractor,
            *(each for each in diagram.simulated if each.identity == attractor.identity),
        ]
        for value in values[(regime.low < values) & (values < regime.high)].tolist():
            near = min(seen, key=lambda each: abs(each.value - value))
            u = system.point(near.state, value)
            integrator = run_from(system, u, SEARCH_TOLERANCE)
            segment = integrator.advance(FOREVER * integrator.time_scale, SHORT_RUN)
            if not integrator.failure and len(segment.times) > SHORT_RUN:
                # The first quarter is a transient.
                peaks = peaks_of(segment, system.states(segment.points), SHORT_RUN // 4)
                found.append(dataclasses.replace(near, value=value, peaks=peaks))
    return found
