"""Starting states spread over a model's usual sizes, and the integrators that run from them."""

from collections.abc import Iterable, Iterator

import numpy as np

from bifur.arrays import TINY, Flags, Floats, Indices
from bifur.continuation.faces import Face, Faces
from bifur.continuation.field import RARE, scattered
from bifur.continuation.poles import Poles
from bifur.simulation.integration import SEARCH_TOLERANCE, Integrator
from bifur.simulation.populations import populations, signs_at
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
        self._is_log = populations(self.system)

    def invaded(self, x: Floats) -> Floats:
        """The state, with a rare invader for each variable that is absent."""
        return np.where(abs(x) < TINY, RARE * self._floor, x)

    def _usual(self, shares: Floats) -> Floats:
        """States by their logarithms. The first half of `shares` sets sizes, and the rest signs."""
        powers, coins = shares[..., : len(self._floor)], shares[..., len(self._floor) :]
        sizes = self._floor * 10 ** (_LEAST_POWER + (_GREATEST_POWER - _LEAST_POWER) * powers)
        return np.asarray(np.where(coins < 0.5 * self.system.signed, -sizes, sizes))

    def _around(self, box: Floats, shares: Floats, is_close: Flags) -> Floats:
        """States in a box that is wider than this one: by its own extent, or by its size."""
        (low, high), size = box, np.maximum(abs(box).max(axis=0), self._floor)
        margin = np.where(is_close, 0.5 * (high - low) + NUDGE * self._floor, size)
        least = np.where(self.system.signed, low - margin, np.maximum(low - margin, 0.0))
        return np.asarray(least + (high + margin - least) * shares)

    def fresh(self, face: Face, count: int, value: float, box: Floats | None = None) -> list[Start]:
        """So many starts on this face, new at each call; or fewer, if hardly any are allowed.

        They take turns: around the `box` of the known solutions, at the usual sizes, and far out.
        """
        starts = list[Start]()
        for _ in range(_BLOCK):
            if len(starts) < count:
                numbers = self._next + 1 + np.arange(count - len(starts))
                starts += self._numbered(face, numbers, value, box)
                self._next += len(numbers)
        return starts

    def _numbered(
        self, face: Face, numbers: Indices, value: float, box: Floats | None
    ) -> Iterator[Start]:
        n, (blocks, rows) = len(self._floor), np.divmod(numbers, _BLOCK)
        shifts = blocks[:, None] * scattered(1, 3 * n + 1)
        shares, turns = (scattered(_BLOCK, 3 * n + 1)[rows] + shifts) % 1, numbers[:, None] % _TURNS
        states = self._usual(shares[:, : 2 * n])
        if box is not None:
            states = np.where(turns % 2, states, self._around(box, shares[:, :n], turns == 0))
        states = np.where(turns == _TURNS - 1, self._wide[numbers % len(self._wide)], states)
        starts = [
            with_wave(self.system, x, value, own) if number // _TURNS % 2 else at_rest(x)
            for x, own, number in zip(states, shares[:, 2 * n :], numbers.tolist(), strict=True)
        ]
        return self._on_face(face, starts, value)

    def spread_states(self, face: Face, count: int, value: float) -> Iterator[Floats]:
        return (start.x for start in self.fresh(face, count, value))

    def beside(
        self, face: Face, start: Start, value: float, nudges: Iterable[float]
    ) -> Iterator[Start]:
        """Starts on this face that are off that one by each of these scaled lengths."""
        states = start.states
        shift = self._direction * (abs(states) + self._floor * self.system.signed)
        near = [start.with_states(self.invaded(states + nudge * shift)) for nudge in nudges]
        return self._on_face(face, near, value)

    def _on_face(self, face: Face, starts: list[Start], value: float) -> Iterator[Start]:
        """Those from which a run may begin, with the face's absent variables at zero."""
        points, is_present = np.full((len(starts), len(self._floor) + 1), value), 0.0 * self._floor
        is_present[list(face.present)] = 1.0
        points[:, :-1] = [start.x * is_present for start in starts]
        for start, u, is_beyond in zip(starts, points, self._poles.beyond(points)[0], strict=True):
            if face.admits(u) and not is_beyond:
                yield start if face is self.whole else start.with_states(start.states * is_present)

    def pattern_of(self, states: Floats) -> Floats:
        """What starts must have in common to share an integrator. It is 0 where a variable is."""
        return np.where(self._is_log, np.sign(states), states != 0)

    def new_integrator(self, face: Face, x: Floats) -> Integrator:
        signs = signs_at(self.system, x)[face.unknowns[:-1]]
        return self.system.dynamics.integrator(
            self.system, face.present, signs, SEARCH_TOLERANCE, UNBOUNDED
        )

    def integrator_for(self, face: Face, x: Floats) -> Integrator:
        """The one that all starts with this pattern share."""
        if (key := (face, self.pattern_of(x).tobytes())) not in self._integrators:
            self._integrators[key] = self.new_integrator(face, x)
        return self._integrators[key]
