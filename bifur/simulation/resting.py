"""A run that has come to rest where Newton's method is no help, as beside a zero eigenvalue."""

import dataclasses

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.connections.saddles import singular_origin
from bifur.continuation.equilibria.at_value import solution_from
from bifur.continuation.faces import Face
from bifur.continuation.field import RARE
from bifur.kernels.samples import GROWTH, POINT
from bifur.results.solutions import state_text
from bifur.simulation.integration import FOREVER, SHORT_RUN, Integrator
from bifur.simulation.outcomes import DIES_OUT, Fate, reached
from bifur.simulation.segment import Segment

# In scaled length: a second run starts the first of these away. It must stay within the second, and
# come back to within the third.
_AWAY, _WITHIN, _BACK = 0.01, 0.3, 1e-3
# A run whose variables are all smaller has underflowed.
_LOST = 1e-290
# Of the fastest rate: a greater growth is no zero that the run has stopped short of.
_CLEARLY = 1e-3


def rest(integrator: Integrator, home: Face, start: Floats, segment: Segment) -> Fate:
    """The flow is used up by this."""
    end = segment.points[-1]
    is_common = np.abs(end[:-1]) > RARE * home.field.state_floor
    face = home.faces.holding(np.flatnonzero(is_common).tolist())
    sample = face.new_sample()
    sample[POINT] = end
    face.project(sample[POINT])
    if face.is_singular or not face.fill_spectrum(sample):
        state = state_text(face.system.state(sample[POINT]))
        return Fate("undefined", None, f"tends to {state}, where the equations are singular")
    if (found := solution_from(face, sample)).stable:
        return reached(found)
    own = [k for k, block in enumerate(face.block_of[: len(end) - 1]) if block[0] in home.present]
    # A run that starts on a saddle's separatrix comes back along it too.
    growths = sample[GROWTH, own][np.isfinite(sample[GROWTH, own])]
    is_saddle = growths.max(initial=0.0) > -_CLEARLY * growths.min(initial=0.0) > 0
    if is_saddle or not _comes_back(integrator, start, sample[POINT]):
        return Fate(
            "neutral", None, f"comes to rest at {found.description}, which does not attract"
        )
    text = f"tends to {found.name} ({found.description}), where an eigenvalue is zero"
    return Fate(found.kind, dataclasses.replace(found, stable=True, approximate=True), text)


def singular_extinction(home: Face, segment: Segment) -> Fate | None:
    """Where a rate is a ratio of populations, a run is lost if all end up below any number."""
    if not (np.abs(segment.points[-1, :-1]) < _LOST).all():
        return None
    if not singular_origin(home.faces, segment.points.item(0, -1)):
        return None
    logarithms = segment.coordinates[:, list(segment.logarithms.values())]
    if (logarithms[-1] > logarithms[len(logarithms) // 2]).all() and logarithms.size:
        return None  # it is on its way back
    return Fate("undefined", None, DIES_OUT)


def _comes_back(integrator: Integrator, start: Floats, place: Floats) -> bool:
    """A run may also rest at a state that repels, if a population is too rare to grow in time."""
    scale = integrator.system.field.scale(place)
    offset = (start - place) / scale
    offset = np.where(place == 0, np.sign(offset), offset / (np.abs(offset).max() + TINY))
    integrator.watch_for([])
    integrator.start(place + _AWAY * offset * scale * np.append(np.ones(len(place) - 1), 0.0))
    path = integrator.advance(FOREVER * integrator.time_scale, SHORT_RUN).points
    distances, integrator.failure = np.abs((path - place) / scale).max(axis=1), None
    return bool(distances.max() < _WITHIN and distances[-1] < _BACK)
