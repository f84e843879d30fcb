"""Runs that leave an equilibrium along an eigenvector, forwards or backwards in time."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import NUDGE, Field
from bifur.continuation.system import System
from bifur.simulation.integration import GROWN, ROUGH_TOLERANCE, Integrator, run_from
from bifur.simulation.targets import Target


def eigendirections(
    field: Field, u: Floats, among: Sequence[int] | None = None
) -> tuple[Floats, Floats]:
    """Growth rates, the greatest first; and in rows, scaled, the real parts of the unit
    eigenvectors."""
    scale, own = field.scale(u)[:-1], list(range(field.size) if among is None else among)
    jacobian = np.nan_to_num(field.rates(u[None])[1][0, :, :-1]) * scale / scale[:, None]
    values, vectors = np.linalg.eig(jacobian[np.ix_(own, own)])
    order = np.argsort(-values.real)
    directions = np.zeros((len(own), field.size))
    directions[:, own] = vectors.T[order].real
    return values.real[order], directions


class Departures:
    """Keeps one `Integrator` for each kind of run, since making one takes longer than most runs."""

    def __init__(self, system: System) -> None:
        self._system, self._integrators = system, dict[object, Integrator]()

    def integrator(
        self,
        face: Face,
        u: Floats,
        direction: Floats,
        targets: Sequence[Target],
        is_reversed: bool = False,
    ) -> Integrator | None:
        """Ready to go. None if that side is out of bounds."""
        field, start = self._system.field, u.copy()
        start[:-1] += NUDGE * direction * field.scale(u)[:-1]
        if not face.admits(start):
            return None
        key = face, is_reversed, np.sign(start[:-1] * field.code.powers).tobytes()
        if key not in self._integrators:
            self._integrators[key] = run_from(
                self._system, start, ROUGH_TOLERANCE, GROWN, is_reversed
            )
        integrator = self._integrators[key]
        integrator.watch_for(targets)
        integrator.start(start)
        return integrator
