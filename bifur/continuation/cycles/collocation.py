"""The collocation problem of one face."""

import math
from collections.abc import Callable

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.cycles.orbit import Cycle, equidistributed
from bifur.continuation.faces import Face
from bifur.continuation.field import probes
from bifur.continuation.roots import bracketed_root
from bifur.kernels.foreign import lapack_address
from bifur.kernels.orbits import floquet, layout, linear, mesh, newton
from bifur.kernels.orbits.layout import SUMMARY, Work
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
        owners = [[]] * (self.size - 1) + [block for block in self.absent_blocks for _ in block]
        return owners[slot]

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
        entries = np.column_stack([n + np.arange(len(code.rows)), places[code.rows], places[code.columns]])
        diagonal = np.where((places[:-1] < 0) & (code.powers == 1), np.arange(n), -1)
        own = np.flatnonzero((code.rows == code.columns) & (places[code.rows] < 0) & (code.powers[code.rows] == 0))
        diagonal[code.rows[own]] = n + own
        inputs = np.zeros((5, count, len(equations.inputs)))
        inputs[:, :, n + 1 :] = self.field.constants
        return Work(
            code.address, code.context, lapack_address("dggev"), entries[(entries >= 0).all(axis=1)],
            diagonal, unknowns, code.powers[unknowns[:-1]] - (self.signs != 0), np.resize(self.signs, m),
            self.field.floor[[*unknowns, -1]], np.ones(m + 1), np.empty(count), inputs,
            np.empty((5, count, len(equations.outputs))), np.zeros((m, m + 2, 5, count)),
            np.empty((4 * m, 5 * m + 3, count)), np.empty((m, m + 3, count)),
            np.empty((m, m + 3, count)), np.zeros((2 * m + 2, 3 * m + 3)),
            np.empty((count, m, 3 * m + 3)), np.empty((m + 2, m + 4)), np.zeros((2, m + 1, 5, count)),
            np.empty((3, count)), np.empty(2 * m * m + 40 * m), np.zeros(4, dtype=np.int32),
        )  # fmt: skip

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
        self, widths: Floats, guess: Floats, normal: Floats, like: Cycle, tolerance: float = FINE, patience: int = 2
    ) -> Cycle:
        """The orbit in the plane through the guess, in the metric of `like`."""
        work, z = self.work(widths), guess.copy()
        work.scale[:] = like.scale
        iterations, last_step = newton.correct(work, z, normal, tolerance, patience)
        if not iterations:
            raise Unsolved
        report = np.zeros(like.report.shape)
        cycle = Cycle(widths, z, np.empty(z.shape), report, np.empty(len(widths)), iterations=iterations)
        mesh.assess(work, z, 0.3 * self.settings.cycle_tolerance, report, cycle.tangent, cycle.shares)
        self._fill_multipliers(cycle, last_step)
        return cycle

    def _fill_multipliers(self, cycle: Cycle, last_step: float) -> None:
        report, m = cycle.report.tolist(), self.size
        summary = report[SUMMARY]
        # Liouville's formula gives the product of the multipliers, however stiff the orbit.
        divergence = summary[layout.DIVERGENCE]
        if m == 2:
            within, doubt = [_exponential(divergence)], 1e-3 * cycle.error
        else:
            within = _by_modulus(report, m - 1)
            doubt = abs(summary[layout.TRIVIAL] - 1) + 0.1 * summary[layout.DEFECT]
            if abs(within[-1]) < 1e-8 < abs(within[-2]) and abs(within[0]) < 1e8:
                within[-1] = _exponential(divergence) / math.prod(within[:-1]).real
        cycle.multipliers = within
        for block in self.absent_blocks:
            is_single = len(block) == 1
            within += [_exponential(report[layout.GROWTH][block[0]])] if is_single else self._across(cycle, block)
        cycle.logs = [math.log(abs(multiplier) + 1e-300) for multiplier in within]
        cycle.doubt = doubt + 30 * last_step + 1e-11
        if math.isnan(cycle.doubt + sum(cycle.logs)):
            raise Unsolved

    def _across(self, cycle: Cycle, block: list[int]) -> list[complex]:
        """The multipliers of absent variables that invade together."""
        size, count = len(block), len(cycle.widths)
        points = self.points(cycle.z[:-1], cycle.value).reshape(5 * count, -1)
        jacobians = self.field.rates(points)[1][:, block][:, :, block]
        work, z = self.work(cycle.widths, size), np.zeros((size + 1, 5, count))
        work.rates[:, :size] = jacobians.transpose(1, 2, 0).reshape(size, size, 5, count)
        z[-1, 0, 0], report = cycle.z[-1, 0, 0], np.zeros_like(cycle.report)
        linear.condense(work, z)
        floquet.multipliers(work, work.maps, size, report)
        return _by_modulus(report.tolist(), size)

    def next_mesh(self, cycle: Cycle) -> Floats:
        """Its own mesh while that will do."""
        count, needed = len(cycle.widths), float(cycle.shares.sum())
        wanted = self.settings.intervals or min(max(8 * math.ceil(needed / 7.5), FEWEST_INTERVALS), self.most_intervals)
        if wanted <= count <= 1.3 * wanted and cycle.shares.max() < max(1.1, 1.2 * needed / count):
            return cycle.widths
        return equidistributed(cycle.widths, cycle.shares, wanted)

    def refined(self, cycle: Cycle, normal: Floats | None = None, tolerance: float = FINE) -> Cycle:
        """On a mesh that meets the tolerance, as far as the limit on intervals allows."""
        for _ in range(4):
            is_short = len(cycle.widths) >= (self.settings.intervals or self.most_intervals)
            if cycle.error < 3 * self.settings.cycle_tolerance or (is_short and cycle.shares.max() < 2 * cycle.shares.mean()):
                break
            widths = self.next_mesh(cycle)
            guess, direction = cycle.on(widths, cycle.z, cycle.tangent if normal is None else normal)
            cycle = self.solve(widths, guess, direction, cycle, tolerance)
            normal = None if normal is None else direction
        return cycle

    def between(self, a: Cycle, b: Cycle, test: Callable[[Cycle], float], tolerance: float = 1e-11) -> tuple[float, Cycle]:
        """Where along the step a function of the orbit is zero, and the orbit there."""
        solved: dict[float, Cycle] = {0.0: a, 1.0: b}

        def at(s: float) -> Cycle:
            if s not in solved:
                solved[s] = self.part_way(a, b, s)
            return solved[s]

        s = bracketed_root(lambda s: test(at(s)), tolerance)
        return s, at(s)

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
        direction -= cycle.tangent * cycle.dot(direction, cycle.tangent) / cycle.dot(cycle.tangent, cycle.tangent)
        return direction / cycle.norm(direction)


def _exponential(log: float) -> complex:
    return complex(math.exp(min(max(log, -690.0), 690.0)))


def _by_modulus(report: list[list[float]], count: int) -> list[complex]:
    return sorted(map(complex, report[layout.REAL][:count], report[layout.IMAGINARY][:count]), key=abs, reverse=True)
