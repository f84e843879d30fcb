"""Starting states spread over a model's usual sizes, and the integrators that run from them."""

from collections.abc import Iterator

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.faces import Face, Faces
from bifur.continuation.field import RARE, scattered
from bifur.continuation.orbits.discretisation import logarithmic_signs
from bifur.continuation.poles import Poles
from bifur.simulation.integration import SEARCH_TOLERANCE, Integrator
from bifur.studies.diagram.seeds import starting_states
from bifur.tolerances import UNBOUNDED

# In scaled length off an unstable solution: near, yet soon left.
NUDGE = 0.02
# Starts lie between these powers of ten of a variable's floor, which is a tenth of its usual size.
_LEAST_POWER, _GREATEST_POWER = -0.7, 2.0
_SPREAD_STARTS = 64


class Runs:
    """Makes the starts and the runs of a search.

    `hint` is the start that the model's `initial` gives, and `whole` the face of all states.
    """

    def __init__(self, faces: Faces) -> None:
        self.system, n = faces.system, faces.system.field.size
        self.whole, self._floor = faces.holding(range(n)), self.system.field.state_floor
        self._poles = Poles(self.system)
        self._integrators: dict[tuple[Face, bytes], Integrator] = {}
        unit = scattered(_SPREAD_STARTS, 2 * n)
        spread = self._floor * 10 ** (_LEAST_POWER + (_GREATEST_POWER - _LEAST_POWER) * unit[:, :n])
        spread *= np.where(unit[:, n:] < 0.5 * self.system.signed, -1, 1)
        wide = starting_states(self.system, 1)
        spread[3::4] = wide[2 : 2 + _SPREAD_STARTS // 4]
        self._spread, self.hint = [*spread, *wide[2 + _SPREAD_STARTS // 4 :]], wide[0]
        self._next, self._direction = 0, 0.5 + scattered(2, n)[0]
        # A variable that can be absent is a population, though no factor of its equation shows it.
        # In plain values its deep dips would be noise, which looks like chaos.
        self._is_log = self.system.dynamics.integrator.keeps_its_sign(self.system)
        for i in np.flatnonzero(~self._is_log & (self.system.signed == 0)).tolist():
            if i not in faces.holding(()).present:
                self._is_log[i] = bool(logarithmic_signs(self.whole, abs(spread))[i])

    @property
    def work(self) -> float:
        """The steps of all runs so far."""
        return sum(integrator.work for integrator in self._integrators.values())

    def invaded(self, x: Floats) -> Floats:
        """The state, with a rare invader for each variable that is absent."""
        return np.where(abs(x) < TINY, RARE * self._floor, x)

    def spread_states(self, face: Face, count: int, value: float) -> Iterator[Floats]:
        """Yield so many states of this face, new at each call."""
        for _ in self._spread:
            self._next += 1
            if not count:
                return
            face.project(u := np.append(self._spread[self._next % len(self._spread)], value))
            if self._can_start(face, u):
                count -= 1
                yield u[:-1]

    def beside(self, face: Face, x: Floats, value: float, both_sides: bool) -> Iterator[Floats]:
        """States of this face just off that one."""
        shift = NUDGE * self._direction * (abs(x) + self._floor * self.system.signed)
        for side in (1, -1) if both_sides else (1,):
            face.project(u := np.append(self.invaded(x + side * shift), value))
            if self._can_start(face, u):
                yield u[:-1]

    def _can_start(self, face: Face, u: Floats) -> bool:
        return face.admits(u) and not self._poles.beyond(u[None])[1]

    def pattern_of(self, states: Floats) -> Floats:
        """What starts must have in common to share an integrator. It is 0 where a variable is."""
        return np.where(self._is_log, np.sign(states), states != 0)

    def new_integrator(self, face: Face, x: Floats) -> Integrator:
        signs = (np.sign(x) * self._is_log)[face.unknowns[:-1]]
        return self.system.dynamics.integrator(
            self.system, face.present, signs, SEARCH_TOLERANCE, UNBOUNDED
        )

    def integrator_for(self, face: Face, x: Floats) -> Integrator:
        """The one that all starts with this pattern share."""
        if (key := (face, self.pattern_of(x).tobytes())) not in self._integrators:
            self._integrators[key] = self.new_integrator(face, x)
        return self._integrators[key]
