"""How much of a large model is searched, and where that search starts."""

import dataclasses
import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Face, Faces
from bifur.dynamics import dynamics_of
from bifur.kernels.foreign import lapack_address
from bifur.kernels.samples import POINT
from bifur.model.model import Model
from bifur.results.settings import Settings
from bifur.simulation.integration import SEARCH_TOLERANCE

MAX_FACES = 256
MAX_THOROUGH_VARIABLES = 24
# In `Face.work_per_point`: one branch of 300 coupled variables.
_WORK = 1.2e9
# Many variables lengthen the steps by at most this factor, and to at most the greatest `max_step`.
_GREATEST_STRETCH, _LONGEST_STEP = 2.5, 0.5
# A rough run for so many typical times, or steps, only has to show which variables die out: those
# that end below this share of their size.
_TIMES, _STEPS, _DIED_OUT = 1e5, 3000, 1e-8


@dataclass
class Coverage:
    faces: list[Face]
    is_thorough: bool
    work_left: float

    def charge(self, curve: Curve) -> None:
        self.work_left -= len(curve.samples) * curve.face.work_per_point

    def remark(self, unswitched: int, is_full: bool) -> str:
        text = (
            "This model is too large for a full search. bifur followed only branches through "
            "`initial`, through zero, through a few starts and simulations, and those that meet a "
            "stable branch. Their special points are all listed."
        )
        if unswitched:
            text += f" At {unswitched} of the crossings, the other branch was not followed."
        if is_full:
            text += " It reached its limit on work; raise effort for more branches."
        return text


def coverage_of(faces: Faces, settings: Settings) -> Coverage:
    n = faces.system.field.size
    if n <= MAX_THOROUGH_VARIABLES:
        listed, is_all = faces.smallest(MAX_FACES)
        if is_all:
            return Coverage(listed, True, math.inf)
    ends = dict.fromkeys([faces.holding(()), faces.holding(range(n))])
    return Coverage(list(ends), False, settings.effort * _WORK)


def stepping_for(size: int, settings: Settings) -> Settings:
    """Settings with a longer step for many variables, over which a length adds up."""
    stretch = min(max(math.sqrt(size / MAX_THOROUGH_VARIABLES), 1.0), _GREATEST_STRETCH)
    return dataclasses.replace(settings, max_step=min(stretch * settings.max_step, _LONGEST_STEP))


def hinted_root(faces: Faces, start: Floats) -> list[tuple[Face, Floats]]:
    """The equilibrium next to `initial`, stable or not."""
    system = faces.system
    if not system.model.initial:
        return []
    given = [system.model.initial.get(x, size) for x, size in zip(system.names, start, strict=True)]
    face = faces.holding(np.flatnonzero(given).tolist())
    value = np.clip(system.model.parameters[system.free], *system.span)
    sample = face.new_sample(np.append(given, value))
    is_solved = face.correct_at_value(sample)
    return [(face, sample[POINT][None])] if is_solved else []


def simulated_roots(faces: Faces, starts: Floats, values: Floats) -> dict[Face, Floats]:
    """Where rough runs end. Among very many faces, only time finds the one that attracts."""
    from bifur.simulation.integration import run_from

    system, roots = faces.system, dict[Face, list[Floats]]()
    if not system.field.code.powers.any():
        return {}
    for value in values:
        integrator = run_from(system, np.append(starts[0], value), SEARCH_TOLERANCE)
        rate = np.abs(system.field.rates(np.append(starts[0], value)[None])[1][0].diagonal())
        u = integrator.advance(_TIMES / (float(np.median(rate)) or 1.0), _STEPS).points[-1]
        face = faces.holding(np.flatnonzero(np.abs(u[:-1]) > _DIED_OUT * system.sizes).tolist())
        face.project(u)
        roots.setdefault(face, []).append(u)
    return {face: np.array(points) for face, points in roots.items()}


def blas_threads(model: Model) -> AbstractContextManager[object]:
    """One thread for a large model or delays: at these sizes more are slower, and round apart."""
    if dynamics_of(model).dimension(len(model.variables)) <= MAX_THOROUGH_VARIABLES:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    lapack_address("dgeev")  # loads the library that is to be limited
    return threadpool_limits(1, "blas")
