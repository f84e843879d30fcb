"""The equations of a model with delays, in which each past value is an argument of its own."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.continuation.field import Field

# A sample has so many roots for each variable: fewer in a large model, whose blocks are large too.
_MOST_LAYERS, _FEWEST_LAYERS, _ROOTS = 64, 8, 512
# Users get so many roots or multipliers for each variable, and so many more.
SHOWN_EACH, SHOWN_MORE = 2, 10


class Lags:
    """The delayed terms of a model. A wide point is (x, past values, p).

    sources     the variable of each past value
    unresolved  the values of the parameter at which an equilibrium may have had unseen roots
    is_thorough  whether to seek as many roots as users get, and not just those near the axis
    """

    def __init__(self, at_rest: Field, is_thorough: bool) -> None:
        self._at_rest, self.code = at_rest, at_rest.code.with_past
        self._field, self.size = at_rest.with_code(self.code), at_rest.size
        self.sources = np.array(self.code.sources, dtype=np.int64)
        self.origins: Indices = np.array([*range(self.size), *self.sources, self.size])
        self._floors = np.append(self.origins, self.size + 1)
        self.layers = min(max(_ROOTS // self.size, _FEWEST_LAYERS), _MOST_LAYERS)
        self.unresolved: list[float] = []
        self.is_thorough = is_thorough

    @property
    def field(self) -> Field:
        """The field of wide points. Its rates are f, and then the lengths of the delays."""
        self._field.floor[:] = self._at_rest.floor[self._floors]
        return self._field

    def at_rest(self, points: Floats) -> Floats:
        """Wide points, from states that have always been so."""
        return points.take(self.origins, -1)

    def mixed(self, points: Floats) -> Floats:
        """Generic wide points: each past value is from another of these points."""
        wide = self.at_rest(points)
        for j in range(len(self.sources)):
            wide[:, self.size + j] = np.roll(wide[:, self.size + j], 1 + j % (len(points) - 1))
        return wide

    def lengths(self, value: float) -> tuple[Floats, Floats]:
        """The delays, and their slopes. Zero stands in for one that a trial step makes negative."""
        rates, slopes = self.field.rates(np.append(np.ones(self.code.size), value)[None])
        return np.maximum(rates[0, self.size :], 0.0), slopes[0, self.size :, -1]

    @property
    def in_transit(self) -> list[int]:
        """Variables that others' pasts drain, and that nothing else feels, such as the exposed.
        From a start that does not fit its history, one passes below zero for a while."""
        entries = [(i, j) for i, j in self.code.entries if i < self.size and j < self.code.size]
        felt = {self.origins[j] for i, j in entries if i != j}
        return sorted({i for i, j in entries if j >= self.size} - felt)

    def columns_of(self, variables: Sequence[int]) -> Indices:
        """The columns of a wide point for these variables, their past values, and the parameter."""
        return np.array([*variables, *self.size + self.of(variables), self.code.size])

    def of(self, variables: Sequence[int]) -> Indices:
        """Which past values are those of these variables."""
        return np.flatnonzero(np.isin(self.sources, variables))
