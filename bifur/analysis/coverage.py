"""How much of a large model is searched, and where that search starts."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face, Faces
from bifur.kernels.foreign import lapack_address
from bifur.results.settings import Settings

MAX_FACES = 256
MAX_THOROUGH_VARIABLES = 24
# A branch costs about the cube of the number of variables. This allows one from 115 on.
_WORK = 3e6


@dataclass(frozen=True)
class Coverage:
    faces: list[Face]
    is_thorough: bool
    most_branches: int

    def remark(self, unswitched: int, is_full: bool) -> str:
        limit = f" It stopped after {self.most_branches} of them; raise effort for more." * is_full
        return (
            "This model is too large for a full search. bifur followed the branches through "
            "`initial`, through a few starts and simulations, and those that meet a stable branch."
            f"{limit} Their special points are all listed, but at {unswitched} crossings the other "
            "branch was not followed."
        )


def coverage_of(faces: Faces, settings: Settings) -> Coverage:
    n = faces.system.field.size
    if n <= MAX_THOROUGH_VARIABLES:
        listed, is_all = faces.smallest(MAX_FACES)
        if is_all:
            return Coverage(listed, True, settings.max_branches)
    most = min(settings.max_branches, settings.effort * max(1, int(_WORK / n**3)))
    return Coverage(list(dict.fromkeys([faces.holding(range(n)), faces.holding(())])), False, most)


def simulated_roots(faces: Faces, starts: Floats, values: Floats) -> dict[Face, Floats]:
    """Among very many faces, only time finds the one that attracts."""
    from bifur.analysis.simulation.flow import Flow

    system, roots = faces.system, dict[Face, list[Floats]]()
    for value in values if system.field.code.powers.any() else []:
        flow = Flow(system, np.append(starts[0], value), "LSODA", 1e-5)
        rate = np.abs(system.field.rates(np.append(starts[0], value)[None])[1][0].diagonal())
        u = flow.advance(1e5 / (float(np.median(rate)) or 1.0), 3000).points[-1]
        face = faces.holding(np.flatnonzero(np.abs(u[:-1]) > 1e-8 * system.sizes).tolist())
        face.project(u)
        roots.setdefault(face, []).append(u)
    return {face: np.array(points) for face, points in roots.items()}


def blas_threads(size: int) -> AbstractContextManager[object]:
    """One thread for a large model: at these sizes more are slower, and change the rounding."""
    if size <= MAX_THOROUGH_VARIABLES:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    lapack_address("dgeev")  # loads the library that is to be limited
    return threadpool_limits(1, "blas")
