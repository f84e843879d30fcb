"""The equations around a located point, and their derivatives up to the third."""

import math

import numpy as np

from bifur.arrays import Complexes, Floats
from bifur.continuation.delayed_spectrum import Linearised
from bifur.continuation.equilibria.crossing import nudged_pair, row_sizes
from bifur.continuation.equilibria.curve import Event
from bifur.continuation.lags import Lags
from bifur.tolerances import HALF_THE_DIGITS

# In scaled terms, a slope or a curvature below this is zero. Located points are far more exact.
FLAT = HALF_THE_DIGITS


class Local:
    """The equations around an event, on its face, in scaled variables: x' = F(x, p)."""

    def __init__(self, event: Event) -> None:
        face = event.face
        self.field, self.u, self.columns = face.field, event.point, face.unknowns
        self.rows = self.columns[:-1]
        self.scale = self.field.scale(self.u)[self.columns]
        self._factors = self.scale / self.scale[:-1, None]
        self._lift = face.system.lift[:, self.rows] * self.scale[:-1]
        pair = nudged_pair(face, self.u)
        rates, jacobians = self.field.rates(pair)
        if not np.isfinite(jacobians[0]).all():
            pair[0] = self.field.off_zero(self.u)
            jacobians = self.field.rates(pair)[1]
        jacobians = self._scaled(jacobians)
        self.sizes = row_sizes(jacobians)
        self.jacobian, self.by_parameter = jacobians[0, :, :-1], jacobians[0, :, -1]
        self.residual = float(np.abs(rates[0, self.rows] / self.scale[:-1] / self.sizes).max())

    def _scaled(self, matrices: Floats) -> Floats:
        return matrices.take(self.rows, -2).take(self.columns, -1) * self._factors

    def unscaled(self, direction: Floats) -> Floats:
        """A direction in x, or in (x, p), as one in u."""
        whole, count = np.zeros(len(self.u)), len(direction)
        whole[self.columns[:count]] = direction * self.scale[:count]
        return whole

    def higher(self, direction: Floats) -> tuple[Floats, Floats]:
        second, third = self.field.higher(self.u, self.unscaled(direction))
        return self._scaled(second), third[self.rows] / self.scale[:-1]

    def length(self, direction: Floats | Complexes) -> float:
        """A direction's length in the model's own variables."""
        return math.hypot(*abs(self._lift @ direction))

    def signed_length_of_left(self, left: Floats) -> float:
        """The same for a left eigenvector, with the sign of its largest entry."""
        entries = left / self.scale[:-1]
        return math.copysign(math.hypot(*entries), max(entries, key=abs))

    def absent_part(self, direction: Floats) -> Floats:
        """Its entries for the variables that are zero here."""
        return direction[: len(self.rows)][self.u[self.rows] == 0]

    def upward(self, direction: Floats) -> Floats:
        """The direction or its opposite: absent species, or else the largest entry, positive."""
        largest = max(self.absent_part(direction), key=abs, default=0.0)
        if not abs(largest) > FLAT:
            largest = max(self._lift @ direction, key=abs)
        return direction * math.copysign(1.0, largest)

    def decomposition(self) -> tuple[Floats, Floats, Floats]:
        """The SVD of the Jacobian with rows of size 1."""
        left, singular, right = np.linalg.svd(self.jacobian / self.sizes[:, None])
        return left / self.sizes[:, None], singular, right

    def characteristic(self, value: complex) -> Complexes:
        """The matrix that is singular at an eigenvalue."""
        return np.asarray(value * np.eye(len(self.jacobian)) - self.jacobian)

    def characteristic_slope(self, value: complex) -> Floats | Complexes:
        return np.eye(len(self.jacobian))

    def paired(
        self, left: Floats | Complexes, right: Floats | Complexes, value: complex
    ) -> complex:
        """The product of two eigenvectors that projects onto the right one."""
        return complex(left @ self.characteristic_slope(value) @ right)

    def mode(self, near: complex) -> tuple[complex, Complexes, Complexes]:
        """An eigenvalue, and its left and right vectors."""
        values, vectors = np.linalg.eig(self.jacobian)
        index = int(np.argmin(np.abs(values - near)))
        others, lefts = np.linalg.eig(self.jacobian.T)
        left = lefts[:, np.argmin(np.abs(others - values[index]))]
        return complex(values[index]), left, vectors[:, index]

    def arguments(self, vector: Complexes, value: complex) -> Complexes:
        """What the equations get of a disturbance that goes like exp(value t)."""
        return vector

    def higher_in_arguments(self, direction: Floats) -> tuple[Floats, Floats]:
        return self.higher(direction)


class DelayedLocal(Local):
    """The same with delays. Its arguments have the past values too."""

    def __init__(self, event: Event, lags: Lags) -> None:
        super().__init__(event)
        present = list(event.face.present)
        self._lags, self._equation = lags, Linearised(lags, present).at(self.u, self.scale[:-1])
        self._columns = lags.columns_of(present)
        self._wide_scale = lags.at_rest(self.field.scale(self.u))[self._columns]

    def characteristic(self, value: complex) -> Complexes:
        return self._equation.matrix(value)

    def characteristic_slope(self, value: complex) -> Floats | Complexes:
        return self._equation.slope(value)

    def mode(self, near: complex) -> tuple[complex, Complexes, Complexes]:
        lefts, _, rights = np.linalg.svd(
            (matrix := self.characteristic(near)) / self.sizes[:, None]
        )
        left, right = lefts[:, -1].conj() / self.sizes, rights[-1].conj()
        return complex(near - left @ matrix @ right / self.paired(left, right, near)), left, right

    def arguments(self, vector: Complexes, value: complex) -> Complexes:
        equation = self._equation
        return np.append(vector, vector[equation.sources] * np.exp(-value * equation.lengths))

    def higher_in_arguments(self, direction: Floats) -> tuple[Floats, Floats]:
        whole, scale = np.zeros(self._lags.code.size + 1), self.scale[:-1]
        whole[self._columns[:-1]] = direction * self._wide_scale[:-1]
        second, third = self._lags.field.higher(self._lags.at_rest(self.u), whole)
        second = second[np.ix_(self.rows, self._columns)] * self._wide_scale / scale[:, None]
        return second, third[self.rows] / scale


def local_at(event: Event) -> Local:
    lags = event.face.system.lags
    return DelayedLocal(event, lags) if lags else Local(event)
