"""The collocation problem of one face."""

import contextlib
import dataclasses
import math
from collections.abc import Callable

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.cycles.multipliers import fill_multipliers
from bifur.continuation.cycles.orbit import Cycle, equidistributed
from bifur.continuation.faces import Face
from bifur.continuation.field import probes
from bifur.continuation.roots import bracketed_root
from bifur.kernels.foreign import lapack_address
from bifur.kernels.orbits import layout, linear, mesh, newton
from bifur.kernels.orbits.layout import Work
from bifur.results.settings import Settings

FEWEST_INTERVALS = 16
# Newton's last step is applied, so an orbit is good to about the square of these.
ROUGH, FINE = 1e-6, 1e-10
# Bytes for the stages of one mesh.
_MEMORY = 2e8


class Unsolved(Exception):
    """Newton's method failed."""


def logarithmic_signs(face: Face, states: Floats) -> Floats:
    """±1 for each present variable that can never reach zero from its side, and otherwise 0."""
    system, signs = face.system, np.zeros(len(face.present))
    for k, i in enumerate(face.present):
        sign = float(np.sign(states[:, i].sum()))
        is_kept_off = face.field.code.powers[i] > 0 and (sign * states[:, i] >= 0).all()
        if not system.signed[i] and not is_kept_off and (states[:, i] > 0).all():
            points = probes(24, system.sizes, system.signed, system.span)
            points[:, face.equations.places < 0] = points[:, i] = 0.0
            inside = np.array([face.admits(u) for u in points])
            is_kept_off = not (face.field.outputs(points)[inside, i] < 0).any()
        signs[k] = sign * is_kept_off
    return signs


class Collocation:
    """Variables with a sign are solved for in logarithms, which keeps deep dips accurate."""

    def __init__(self, face: Face, signs: Floats, settings: Settings) -> None:
        self.face, self.field, self.signs, self.settings = face, face.field, signs, settings
        self.size = m = len(face.present)
        blocks = (face.block_of(int(start)) for start in face.blocks.starts[:-1])
        self.absent_blocks = [block for block in blocks if block[0] not in face.present]
        self.most_intervals = int(min(800, _MEMORY / (8 * 4 * m * (5 * m + 3))))
        self._works: dict[tuple[int, int], Work] = {}

    def slot_variables(self, slot: int) -> list[int]:
        """The absent variables that a multiplier belongs to; none if it is within the face."""
        owners = [block for block in self.absent_blocks for _ in block]
        return owners[slot - self.size + 1] if slot >= self.size - 1 else []

    def work(self, widths: Floats, size: int = 0) -> Work:
        """Of another size, it serves for the linear algebra of an absent block."""
        key = (len(widths), size)
        if key not in self._works:
            if sum(work.stages.nbytes for work in self._works.values()) > 0.1 * _MEMORY:
                self._works.clear()
            self._works[key] = self._new_work(len(widths), size or self.size)
        self._works[key].widths[:] = widths
        return self._works[key]

    def constants_changed(self) -> None:
        for work in self._works.values():
            work.inputs[:, :, self.field.size + 1 :] = self.field.constants

    def _new_work(self, count: int, m: int) -> Work:
        code, equations, n = self.field.code, self.face.equations, self.field.size
        places, unknowns = equations.places, self.face.unknowns
        entries = np.column_stack(
            [n + np.arange(len(code.rows)), places[code.rows], places[code.columns]]
        )
        diagonal = np.where((places[:-1] < 0) & (code.powers == 1), np.arange(n), -1)
        own = np.flatnonzero(
            (code.rows == code.columns) & (places[code.rows] < 0) & (code.powers[code.rows] == 0)
        )
        diagonal[code.rows[own]] = n + own
        inputs = np.zeros((5, count, len(equations.inputs)))
        inputs[:, :, n + 1 :] = self.field.constants
        return Work(
            code.address,
            code.context,
            lapack_address("dggev"),
            entries[(entries >= 0).all(axis=1)],
            diagonal,
            unknowns,
            code.powers[unknowns[:-1]] - (self.signs != 0),
            np.resize(self.signs, m),
            self.field.floor[[*unknowns, -1]],
            np.ones(m + 1),
            np.empty(count),
            inputs,
            np.empty((5, count, len(equations.outputs))),
            np.zeros((m, m + 2, 5, count)),
            np.empty((4 * m, 5 * m + 3, count)),
            np.empty((m, m + 3, count)),
            np.empty((m, m + 3, count)),
            np.zeros((2 * m + 3, 3 * m + 3)),
            np.empty((count, m, 3 * m + 3)),
            np.empty((m + 2, m + 4)),
            np.zeros((2, m + 1, 5, count)),
            np.empty((3, count)),
            np.empty(2 * m * m + 40 * m),
            np.zeros(4, dtype=np.int32),
        )

    def packed(self, states: Floats, period: float, value: float) -> Floats:
        """From the kept variables at the nodes, of shape (5, N, n)."""
        z = np.zeros((self.size + 1, *states.shape[:2]))
        z[:-1] = states[:, :, self.face.unknowns[:-1]].transpose(2, 0, 1)
        logs = np.flatnonzero(self.signs)
        z[logs] = np.log(np.maximum(np.abs(z[logs]), math.exp(newton.LOWEST_LOG)))
        z[-1, 0, :2] = math.log(period), value
        return z

    def points(self, coordinates: Floats, values: Floats | float) -> Floats:
        """From an array whose first axis has the present variables, to one whose last has u."""
        points = np.zeros((*coordinates.shape[1:], self.field.size + 1))
        for k, (i, sign) in enumerate(zip(self.face.present, self.signs, strict=True)):
            row = coordinates[k]
            points[..., i] = sign * np.exp(np.maximum(row, newton.LOWEST_LOG)) if sign else row
        points[..., -1] = values
        return points

    def unsolved(self, widths: Floats, z: Floats) -> Cycle:
        """A guess, with its extremes and its metric."""
        report = np.zeros((layout.REPORT_ROWS, self.field.size + 4))
        mesh.measure(self.work(widths), z, report)
        return Cycle(widths, z, np.zeros_like(z), report, np.ones(len(widths)))

    def solve(
        self,
        widths: Floats,
        guess: Floats,
        normal: Floats,
        like: Cycle,
        tolerance: float = FINE,
        patience: int = 2,
    ) -> Cycle:
        """The orbit in the plane through the guess, in the metric of `like`."""
        work, z = self.work(widths), guess.copy()
        work.scale[:] = like.scale
        iterations, last_step = newton.correct(work, z, normal, tolerance, patience)
        if not iterations:
            raise Unsolved
        report = np.zeros(like.report.shape)
        cycle = Cycle(
            widths, z, np.empty(z.shape), report, np.empty(len(widths)), iterations=iterations
        )
        mesh.measure(work, z, report)
        mesh.assess(
            work, z, 0.3 * self.settings.cycle_tolerance, report, cycle.tangent, cycle.shares
        )
        fill_multipliers(self, work, cycle, last_step)
        if math.isnan(cycle.doubt + sum(cycle.logs)):
            raise Unsolved
        return cycle

    def next_mesh(self, cycle: Cycle) -> Floats:
        """Its own mesh while that will do."""
        count, needed = len(cycle.widths), float(cycle.shares.sum())
        wanted = self.settings.intervals or min(
            max(8 * math.ceil(needed / 7.5), FEWEST_INTERVALS), self.most_intervals
        )
        if wanted <= count <= 1.3 * wanted and cycle.shares.max() < max(1.1, 1.2 * needed / count):
            return cycle.widths
        return equidistributed(cycle.widths, cycle.shares, wanted)

    def refined(self, cycle: Cycle, normal: Floats | None = None, tolerance: float = FINE) -> Cycle:
        """On a mesh that meets the tolerance, as far as the limit on intervals allows."""
        for _ in range(4):
            is_short = len(cycle.widths) >= (self.settings.intervals or self.most_intervals)
            if cycle.error < 3 * self.settings.cycle_tolerance or (
                is_short and cycle.shares.max() < 2 * cycle.shares.mean()
            ):
                break
            widths = self.next_mesh(cycle)
            guess, direction = cycle.on(
                widths, cycle.z, cycle.tangent if normal is None else normal
            )
            cycle = self.solve(widths, guess, direction, cycle, tolerance)
            normal = None if normal is None else direction
        return cycle

    def between(
        self, a: Cycle, b: Cycle, test: Callable[[Cycle], float], tolerance: float = 1e-11
    ) -> tuple[float, Cycle]:
        """Where along the step a function of the orbit is zero, and the orbit there."""
        solved: dict[float, Cycle] = {0.0: a, 1.0: b}

        def tested(s: float) -> float:
            if s not in solved:
                try:
                    solved[s] = self.part_way(a, b, s)
                except Unsolved:  # the zero is a singular orbit, and this is it
                    solved[s] = self._beside(a, b, s)
                    return 0.0
            return test(solved[s])

        s = bracketed_root(tested, tolerance)
        tested(s)
        return s, solved[s]

    def _beside(self, a: Cycle, b: Cycle, s: float) -> Cycle:
        for shift in 1e-7, 1e-5:
            with contextlib.suppress(Unsolved):
                return self.part_way(a, b, s + shift)
        return self.part_way(a, b, s + 1e-3)

    def by_interpolation(self, a: Cycle, b: Cycle, s: float, slot: int) -> Cycle:
        """A branch point near s, from orbits on both sides, where Newton's method works well."""
        length = b.norm(b.z - a.on(b.widths)[0])
        offsets = max(0.04, 1e-3 / length) * np.array([-2.0, -1.0, 1.0, 2.0])
        near = [self.part_way(a, b, s + offset) for offset in offsets]
        logs = np.array([cycle.logs[slot] for cycle in near])
        weights = np.linalg.inv(np.vander(logs / np.ptp(logs)))[-1]
        z = np.tensordot(weights, [cycle.z for cycle in near], 1)
        multipliers = list(weights @ np.array([cycle.multipliers for cycle in near]))
        new_logs = (weights @ np.array([cycle.logs for cycle in near])).tolist()
        return dataclasses.replace(
            near[1],
            z=z,
            report=np.tensordot(weights, [c.report for c in near], 1),
            multipliers=multipliers,
            logs=new_logs,
        )

    def on_halved_mesh(self, cycle: Cycle) -> Cycle:
        widths = np.repeat(0.5 * cycle.widths, 2)
        guess, normal = cycle.on(widths, cycle.z, cycle.tangent)
        return self.solve(widths, guess, normal, cycle, 1e-7)

    def part_way(self, a: Cycle, b: Cycle, s: float) -> Cycle:
        like = a if a.amplitude > b.amplitude else b
        start, end = a.on(like.widths)[0], b.on(like.widths)[0]
        return self.solve(like.widths, start + s * (end - start), end - start, like, patience=5)

    def at_value(self, a: Cycle, b: Cycle, value: float) -> Cycle:
        cycle = self.between(a, b, lambda cycle: cycle.value - value, 1e-6)[1]
        guess, normal = cycle.z.copy(), np.zeros_like(cycle.z)
        guess[-1, 0, 1], normal[-1, 0, 1] = value, math.copysign(1.0, b.value - a.value)
        try:
            exact = self.refined(self.solve(cycle.widths, guess, normal, cycle), normal)
            if cycle.norm(exact.on(cycle.widths)[0] - guess) > 0.01 * cycle.amplitude:
                raise Unsolved
        except Unsolved:  # the branch is vertical here
            exact = self.between(a, b, lambda cycle: cycle.value - value)[1]
            if exact in (a, b):
                raise
        exact.z[-1, 0, 1] = value
        return exact

    def null_direction(self, cycle: Cycle) -> Floats:
        """At a branch point, the orbit's other way of changing: by inverse iteration."""
        work, normal = self.work(cycle.widths), np.zeros_like(cycle.z)
        work.scale[:] = cycle.scale
        newton.correct(work, cycle.z.copy(), cycle.tangent, math.inf, 1)
        work.maps[:, -1] = np.random.default_rng(0).normal(size=work.maps[:, -1].shape)
        normal[-1, 0, 1] = 1.0
        linear.solve(work, normal)
        direction = work.steps[0] * cycle.scale[:, None, None]
        direction[-1, 0, 0] = work.steps[0, -1, 0, 0]
        direction -= (
            cycle.tangent
            * cycle.dot(direction, cycle.tangent)
            / cycle.dot(cycle.tangent, cycle.tangent)
        )
        return direction / cycle.norm(direction)
