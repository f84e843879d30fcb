"""States at which to test a claim: spread widely, and within the region that it gives."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import scattered
from bifur.studies.basins.starts import following, is_within_bounds, meet_totals

_CANDIDATES_PER_SORT = 6000
# How far the three sorts reach: over powers of ten of a variable's floor, which is a tenth of its
# usual size; evenly up to a multiple of its greatest known value; and to within powers of ten of a
# known solution.
_WIDE_DECADES, _EVEN_REACH, _CLOSE_DECADES = (-3.0, 2.5), 2.0, (-3.0, -0.3)
# A search for greater values: the states that it keeps, the trials around each, and its steps, as
# changes of a logarithm.
_KEPT_STATES, _TRIALS_EACH, _LOG_STEPS = 40, 60, (0.5, 0.15, 0.05, 0.01, 2e-3)

Score = Callable[[Floats], Floats]


class StateSpace:
    """The states of a face, as rows of all the model's variables. Absent ones are 0."""

    def __init__(self, face: Face, known: Sequence[Mapping[str, float]]) -> None:
        self._system = system = face.system
        self._own = [system.kept[i] for i in face.present]
        self._floors = face.field.floor[[*face.present]]
        self._signed = system.signed[[*face.present]].astype(bool)
        rows = [[state[system.names[i]] for i in face.present] for state in known]
        self._known = np.array(rows) if rows else 10 * self._floors[None]
        self._decided = following(system, system.names)

    def _valid(self, rows: Floats) -> Floats:
        states = np.zeros((len(rows), len(self._system.lift)))
        states[:, self._own] = rows
        meet_totals(self._system, states, self._decided)
        return states[is_within_bounds(self._system, states)]

    def candidates(self) -> Floats:
        """Widely spread states, in an order in which any first few are well mixed."""
        m = len(self._own)
        unit, coins, nearness = np.split(
            scattered(_CANDIDATES_PER_SORT, 2 * m + 1), [m, 2 * m], axis=1
        )
        signs = np.where(self._signed & (coins < 0.5), -1.0, 1.0)
        wide = signs * self._floors * 10 ** np.interp(unit, (0, 1), _WIDE_DECADES)
        even = (
            signs * unit * _EVEN_REACH * np.maximum(abs(self._known).max(axis=0), 10 * self._floors)
        )
        centres = self._known[np.arange(_CANDIDATES_PER_SORT) % len(self._known)]
        close = (2 * unit - 1) * 10 ** np.interp(nearness, (0, 1), _CLOSE_DECADES)
        floors = np.where(self._signed, self._floors, 0) + np.where(centres == 0, self._floors, 0)
        close = centres + close * (abs(centres) + floors)
        close = np.where(self._signed, close, abs(close))
        return self._valid(np.stack([even, close, wide], axis=1).reshape(-1, m))

    def around(self, states: Floats, step: float) -> Floats:
        parents = np.tile(states[:, self._own], (_TRIALS_EACH, 1))
        changes = step * (2 * scattered(len(parents), len(self._own)) - 1)
        shifts = np.where(self._signed, changes * self._floors, 0.0)  # so that signs can change
        return self._valid(parents * np.exp(changes) + shifts)

    def climbed(self, states: Floats, score: Score) -> Floats:
        """The best of these and of states near them, the very best first."""

        def best(rows: Floats) -> Floats:
            return np.asarray(
                rows[np.argsort(-np.nan_to_num(score(rows), nan=-np.inf))[:_KEPT_STATES]]
            )

        states = best(states)
        for step in _LOG_STEPS:
            states = best(np.vstack([states, self.around(states, step)]))
        return states

    def inside(self, margin: Score, wanted: int) -> Floats:
        """States where the margin is positive. A small region is searched for, and then filled."""
        states = self.candidates()
        found = states[margin(states) > 0]
        if not len(found):
            states = self.climbed(states, margin)
            found = states[margin(states) > 0]
        for step in _LOG_STEPS:
            if 0 < len(found) < wanted:
                more = self.around(found[:_KEPT_STATES], step)
                found = np.vstack([found, more[margin(more) > 0]])
        return np.asarray(found)
