"""A compiled model with its constants filled in."""

import functools

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.kernels.newton import evaluate_many
from bifur.kernels.workspace import VECTORS, Equations
from bifur.model.compiled import CompiledField, MachineCode


def equations_of(code: MachineCode, inputs: Floats, unknowns: Indices, floor: Floats) -> Equations:
    n, m = code.size, len(unknowns) - 1
    places = np.full(n + 1, -1)
    places[unknowns] = np.arange(m + 1)
    return Equations(
        code.address, code.context, inputs, np.zeros(n + len(code.rows)), code.rows, code.columns,
        code.powers, unknowns, places, floor, np.zeros((m + 1, m + 3)), np.zeros((VECTORS, n + 1)),
    )  # fmt: skip


class Field:
    """f(u) and its derivatives, for u = (x, p). `floor` sets the metric: see `set_scale`."""

    def __init__(self, code: CompiledField, constants: Floats) -> None:
        self.code, self.size = code, code.size
        self.inputs = np.concatenate([np.zeros(self.size + 1), constants])
        self.constants = self.inputs[self.size + 1 :]  # a change here reaches every face
        self.floor = np.ones(self.size + 2)
        self._everywhere = self.equations(np.arange(self.size + 1))

    def equations(self, unknowns: Indices) -> Equations:
        return equations_of(self.code, self.inputs, unknowns, self.floor)

    def scale(self, u: Floats) -> Floats:
        scale = abs(u) + self.floor[:-1]
        if u.ndim > 1:
            scale[..., -1] = np.minimum(scale[..., -1], self.floor[-1])
        elif scale[-1] > self.floor[-1]:
            scale[-1] = self.floor[-1]
        return scale

    def distance(self, u: Floats, v: Floats) -> float:
        gap = (u - v) / self.scale(u)
        return float(gap.dot(gap)) ** 0.5

    def outputs(self, points: Floats) -> Floats:
        """For each point, g and then the sparse entries of dg/du."""
        outputs = np.empty((len(points), len(self._everywhere.outputs)))
        evaluate_many(self._everywhere, points, outputs)
        return outputs

    def quotients(self, points: Floats) -> tuple[Floats, Floats]:
        """g and dg/du, of shapes (k, n) and (k, n, n + 1)."""
        outputs, n = self.outputs(points), self.size
        jacobians = np.zeros((len(points), n, n + 1))
        jacobians[:, self.code.rows, self.code.columns] = outputs[:, n:]
        return outputs[:, :n], jacobians

    def rates(self, points: Floats) -> tuple[Floats, Floats]:
        """f and df/du."""
        g, jacobians = self.quotients(points)
        x, powers, diagonal = points[:, :-1], self.code.powers, np.arange(self.size)
        factors = x**powers
        # An absent species' row is zero even where dg/du is infinite.
        jacobians[factors == 0] = 0.0
        jacobians *= factors[:, :, None]
        jacobians[:, diagonal, diagonal] += powers * x ** np.maximum(powers - 1, 0) * g
        return factors * g, jacobians

    def higher(self, u: Floats, direction: Floats) -> tuple[Floats, Floats]:
        """The matrix D²f(v, ·) and the vector D³f(v, v, v)."""
        second, third = self.code.higher_derivatives(np.concatenate([u, self.constants]), direction)
        if not np.isfinite(second.sum() + third.sum()):
            # Such as x**2.5 at x = 0: take the limit from above.
            nudged = np.where(u == 0, 1e-40 * self.floor[:-1], u)
            return self.code.higher_derivatives(np.concatenate([nudged, self.constants]), direction)
        return second, third


@functools.lru_cache(maxsize=64)
def scattered(count: int, dimension: int) -> Floats:
    """Points of the unit cube, the same in every run, evenly spread in each coordinate."""
    generator = np.random.default_rng(dimension)
    ranks = generator.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    points = (ranks + generator.random((count, dimension))) / count
    points.flags.writeable = False
    return points


def probes(count: int, sizes: Floats, signed: Floats, span: tuple[float, float]) -> Floats:
    """Generic points u, with states from a thousandth to a hundred times their sizes."""
    n = len(sizes)
    unit = scattered(count, 2 * n + 2)
    # A shared factor keeps some points small, or large, in all variables at once.
    exponents = 2 * unit[:, :n] + 3 * unit[:, -2:-1] - 3
    signs = np.where(unit[:, n : 2 * n] < 0.4 * signed, -1.0, 1.0)
    values = span[0] + (span[1] - span[0]) * unit[:, -1:]
    return np.hstack([signs * sizes * 10**exponents, values])
