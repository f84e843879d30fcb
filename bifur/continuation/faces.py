"""Invariant faces: sets of variables that can be present while all the others stay at zero."""

import functools
import math
from collections.abc import Iterable

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.continuation.field import probes
from bifur.continuation.system import System
from bifur.continuation.walls import Limits, limits_on
from bifur.kernels import newton, segments, spectrum
from bifur.kernels.foreign import lapack_address
from bifur.kernels.workspace import FIELDS, NORMAL, POINT, SOLVED, TANGENT, Blocks

_PROBES = 12
# Relative to its floor, a variable this small at a located point is zero.
_VANISHED = 1e-9


class Face:
    """The equilibrium equations of the present variables, and the operations on their samples."""

    def __init__(self, faces: "Faces", present: tuple[int, ...], outputs: Floats) -> None:
        self.faces, self.system, self.present = faces, faces.system, present
        self.field, self._outputs = faces.system.field, outputs
        self.unknowns: Indices = np.array([*present, self.field.size])
        self.equations = self.field.equations(self.unknowns)
        self._absent = self.equations.places < 0
        finite = np.isfinite(outputs[:, : self.field.size])
        # x*log(x) has an infinite quotient at x = 0. Only its Jacobian is undefined.
        finite |= np.isinf(outputs[:, : self.field.size]) & self._absent[:-1]
        self.is_defined = bool(finite.all(axis=1).any())

    @functools.cached_property
    def limits(self) -> Limits | None:
        return limits_on(self.system, self.present)

    @functools.cached_property
    def blocks(self) -> Blocks:
        """The strongly connected parts of the Jacobian's pattern on this face."""
        code, n, absent = self.field.code, self.field.size, self._absent
        possible = ~absent[code.rows] | ((code.powers[code.rows] == 0) & absent[code.columns])
        used = possible & (self._outputs[:, n:] != 0).any(axis=0) & (code.columns < n)
        if code.has_corners:
            used = possible & (code.columns < n)
        reach = np.eye(n, dtype=np.float32)
        reach[code.rows[used], code.columns[used]] = 1.0
        for _ in range((n - 1).bit_length()):
            reach = np.minimum(reach @ reach, 1.0)
        leaders = (reach * reach.T).argmax(axis=1)
        order = leaders.argsort(kind="stable")
        starts = leaders[order].searchsorted([*sorted(set(leaders.tolist())), n])
        work, integers = np.zeros(n * (n + 40)), np.zeros(4, dtype=np.int32)
        dgeev = lapack_address("dgeev")
        return Blocks(dgeev, order, starts, np.zeros((n, n)), work, integers, self.new_sample())

    def block_of(self, slot: int) -> list[int]:
        """The variables whose block holds the eigenvalue in this slot of a sample."""
        starts = self.blocks.starts
        block = int(starts.searchsorted(slot, side="right"))
        return self.blocks.order[starts[block - 1] : starts[block]].tolist()

    def new_sample(self) -> Floats:
        return np.zeros((FIELDS, self.field.size + 1))

    def admits(self, u: Floats) -> bool:
        return self.limits is not None and self.limits.admit(u, self.field.scale(u))

    def correct(self, sample: Floats, normal: Floats | None = None, reach: float = 1.0) -> float:
        """Move onto the curve, holding normal @ u; by default the normal of `interpolate`.

        Returns the curve's orientation there, or 0 on failure.
        """
        if normal is not None:
            self.equations.vectors[NORMAL] = normal
        outcome, pivot = newton.correct(self.equations, sample[POINT], sample[TANGENT], reach)
        return math.copysign(1.0, pivot) if outcome == SOLVED else 0.0

    def interpolate(self, a: Floats, b: Floats, s: float) -> Floats:
        sample = self.new_sample()
        segments.interpolate(self.equations, a, b, s, sample)
        return sample

    def between(self, a: Floats, b: Floats, s: float) -> Floats:
        """The point of the curve at s. Where Newton's method fails, the cubic stands in."""
        sample = self.interpolate(a, b, s)
        return sample if self.correct(sample) else self.interpolate(a, b, s)

    def fill_spectrum(self, sample: Floats) -> bool:
        return spectrum.eigenvalues(self.equations, self.blocks, sample)

    def fill_slopes(self, sample: Floats, offset: float) -> None:
        spectrum.slopes(self.equations, self.blocks, sample, offset)

    def face_under(self, u: Floats) -> "Face":
        """The smallest face that holds u, but for rounding."""
        x, floor = u.tolist(), self.field.floor.tolist()
        left = [i for i in self.present if abs(x[i]) > _VANISHED * floor[i]]
        return self if len(left) == len(self.present) else self.faces.holding(left)

    def project(self, u: Floats) -> None:
        u[self._absent] = 0.0

    def widened(self, variables: Iterable[int]) -> "Face":
        return self.faces.holding([*self.present, *variables])


class Faces:
    """Finds faces as they are asked for, by evaluating the equations at generic points."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._probes = probes(_PROBES, system.sizes, system.signed, system.span)
        self._constants = system.field.constants.copy()  # a second parameter may move to 0 later
        self._known: dict[tuple[int, ...], Face] = {}

    def holding(self, variables: Iterable[int]) -> Face:
        """The smallest face on which these variables are present."""
        present = tuple(sorted(set(variables)))
        if present not in self._known:
            field = self.system.field
            absent = np.ones(field.size + 1, dtype=bool)
            absent[[*present, -1]] = False
            current, field.constants[:] = field.constants.copy(), self._constants
            outputs = field.outputs(np.where(absent, 0.0, self._probes))
            field.constants[:] = current
            moving = (np.abs(outputs[:, : field.size]) > 0).any(axis=0)
            forced = np.flatnonzero(absent[:-1] & (field.code.powers == 0) & moving).tolist()
            self._known[present] = (
                self.holding([*present, *forced]) if forced else Face(self, present, outputs)
            )
        return self._known[present]

    def smallest(self, limit: int) -> tuple[list[Face], bool]:
        """Up to `limit` faces from the smallest up, then the whole space; and if that is all."""
        everything = range(self.system.field.size)
        found = [self.holding(())]
        seen = set(found)
        for face in found:
            for variable in everything:
                wider = face.widened([variable])
                if wider not in seen:
                    if len(found) == limit:
                        return list(dict.fromkeys([*found, self.holding(everything)])), False
                    seen.add(wider)
                    found.append(wider)
        return sorted(found, key=lambda face: (len(face.present), face.present)), True
