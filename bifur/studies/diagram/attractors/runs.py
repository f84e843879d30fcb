"""Starting states spread over a model's usual sizes, and the integrators that run from them."""

from collections.abc import Iterable, Iterator

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.faces import Face, Faces
from bifur.continuation.field import RARE, scattered
from bifur.continuation.orbits.discretisation import logarithmic_signs
from bifur.continuation.poles import Poles
from bifur.simulation.integration import SEARCH_TOLERANCE, Integrator
from bifur.simulation.starts import Start, at_rest, with_wave
from bifur.studies.diagram.seeds import starting_states
from bifur.tolerances import UNBOUNDED

# In scaled length off an unstable solution: near, yet soon left.
NUDGE = 0.02
# Starts lie between these powers of ten of a variable's floor, which is a tenth of its usual size.
_LEAST_POWER, _GREATEST_POWER = -0.7, 2.0
# So many starts fill the cube of shares evenly, and each further block is shifted. Their sorts
# repeat after so many turns.
_BLOCK, _TURNS = 64, 5


class Runs:
    """Makes the starts and the runs of a search.

    `hint` is the start that the model's `initial` gives, and `whole` the face of all states.
    """

    def __init__(self, faces: Faces) -> None:
        self.system, n = faces.system, faces.system.field.size
        self.whole, self._floor = faces.holding(range(n)), self.system.field.state_floor
        self._poles = Poles(self.system)
        self._integrators: dict[tuple[Face, bytes], Integrator] = {}
        wide = starting_states(self.system, 1)
        self._wide, self.hint = wide[2:], wide[0]
        self._next, self._direction = 0, 0.5 + scattered(2, n)[0]
        spread = self._usual(scattered(_BLOCK, 2 * n))
        # A variable that can be absent is a population, though no factor of its equation shows it.
        # In plain values its deep dips would be noise, which looks like chaos.
        self._is_log = self.system.dynamics.integrator.keeps_its_sign(self.system)
        for i in np.flatnonzero(~self._is_log & (self.system.signed == 0)).tolist():
            if i not in faces.holding(()).present:
                self._is_log[i] = bool(logarithmic_signs(self.whole, abs(spread))[i])

    def invaded(self, x: Floats) -> Floats:
        """The state, with a rare invader for each variable that is absent."""
        return np.where(abs(x) < TINY, RARE * self._floor, x)

    def _usual(self, shares: Floats) -> Floats:
        """States by their logarithms. The first half of `shares` sets sizes, and the rest signs."""
        powers, coins = shares[..., : len(self._floor)], shares[..., len(self._floor) :]
        sizes = self._floor * 10 ** (_LEAST_POWER + (_GREATEST_POWER - _LEAST_POWER) * powers)
        return np.asarray(np.where(coins < 0.5 * self.system.signed, -sizes, sizes))

    def _around(self, box: Floats, shares: Floats, is_close: bool) -> Floats:
        """A state in a box that is wider than this one: by its own extent, or by its size."""
        low, high = box
        margin = 0.5 * (high - low) + NUDGE * self._floor
        if not is_close:
            margin = np.maximum(abs(box).max(axis=0), self._floor)
        low = np.where(self.system.signed, low - margin, np.maximum(low - margin, 0.0))
        return np.asarray(low + (high + margin - low) * shares[: len(low)])

    def fresh(
        self, face: Face, count: int, value: float, box: Floats | None = None
    ) -> Iterator[Start]:
        """Yield so many starts on this face, new at each call.

        They take turns: the usual sizes, around the `box` of the known solutions, and far out.
        """
        n = len(self._floor)
        for _ in range(_BLOCK * (1 + count // _BLOCK) * 2):
            if not count:
                return
            number = self._next = self._next + 1
            block, row = divmod(number, _BLOCK)
            shifts = block * scattered(1, 3 * n + 1)[0]
            shares, turn = (scattered(_BLOCK, 3 * n + 1)[row] + shifts) % 1, number % _TURNS
            if turn == _TURNS - 1:
                x = self._wide[number // _TURNS % len(self._wide)]
            elif turn % 2 or box is None:
                x = self._usual(shares[: 2 * n])
            else:
                x = self._around(box, shares, is_close=turn == 0)
            start = at_rest(x)
            if number // _TURNS % 2:
                start = with_wave(self.system, x, value, shares[2 * n :])
            states = np.column_stack([start.states, np.full(len(start.times), value)])
            face.project(states)
            if self._can_start(face, states[-1]):
                count -= 1
                yield start.with_states(states[:, :-1])

    def spread_states(self, face: Face, count: int, value: float) -> Iterator[Floats]:
        return (start.x for start in self.fresh(face, count, value))

    def beside(
        self, face: Face, start: Start, value: float, nudges: Iterable[float]
    ) -> Iterator[Start]:
        """Starts on this face that are off that one by each of these scaled lengths."""
        states = start.states
        for nudge in nudges:
            shift = nudge * self._direction * (abs(states) + self._floor * self.system.signed)
            points = np.column_stack([self.invaded(states + shift), np.full(len(states), value)])
            face.project(points)
            if self._can_start(face, points[-1]):
                yield start.with_states(points[:, :-1])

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
