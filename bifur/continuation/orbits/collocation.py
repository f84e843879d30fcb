"""Solving for orbits by collocation: in a plane, between two others, or at a value."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from bifur.arrays import TINY, Flags, Floats, Indices
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.driver import Rejected
from bifur.continuation.faces import Face
from bifur.continuation.orbits.crossings import BAND
from bifur.continuation.orbits.cycle import Chord, Cycle, MeshOrbit, rotated
from bifur.continuation.orbits.discretisation import Discretisation, logarithmic_signs
from bifur.continuation.orbits.fitted_mesh import fitted_mesh
from bifur.continuation.orbits.multipliers import fill_multipliers
from bifur.continuation.orbits.symmetric import OrbitSymmetry
from bifur.continuation.symmetry import symmetries_of
from bifur.kernels.orbits import corrector, periodic
from bifur.kernels.orbits.layout import LOG_PERIOD, PARAMETER, STRETCH, Work
from bifur.results.kinds import PointKind
from bifur.results.settings import Settings
from bifur.tolerances import HALF_THE_DIGITS, NEWTON, ROUNDING, SAME, SUM_ROUNDING

# Tolerances for Newton's steps. The last is applied, so an orbit is good to about their squares.
ROUGH = 1e-6
FINE = NEWTON
# Beside a singular orbit, rounding keeps Newton's steps from getting shorter than this.
NEAR_SINGULAR = HALF_THE_DIGITS
# Of a step: how well a special orbit is placed. A multiplier may sweep by very steeply.
FINEST_SHARE = 1e-11
# As a share of a step: how near an orbit comes before its parameter is held.
_NEAR_THE_VALUE = 1e-3
# The parameter's relative error is mostly far below this share of the error between mesh points.
_PER_ERROR = 0.2
# Shares of a step by which to pass a singular orbit. The first that works is taken.
_SHIFTS = (1e-7, 1e-5, 1e-3)
# Newton's method works well from this share of a step, and this length, off a branch point.
_CLEAR_SHARE, _CLEAR_LENGTH = 0.04, 1e-3
# Of its size: an orbit that moves further when it is solved for again is another one.
OTHER_ORBIT = 0.01
# Of the greatest move along an orbit.
_VISIBLE = 0.3
# Tries to get across one step of a stored branch.
_MOST_MOVES = 12
# Tries to put mesh points on the corners. Two will do, unless the orbit barely reaches one.
_MOST_FITS = 6
# A multiplier with a smaller logarithm may be why Newton's method fails.
_NEARLY_FREE = 1e-3


class Unsolved(Rejected):
    """Newton's method failed."""


def _most_moved(z: Floats, normal: Floats, scale: Floats) -> int:
    """The mesh point to begin with: one where a change of the orbit's shape shows.

    Newton's system is reduced to it. On a sliding mesh, a canard changes by a mere bump.
    """
    change, along = normal[:-1, 0] / scale[:-1, None], (z[:-1, 1] - z[:-1, 0]) / scale[:-1, None]
    along *= (change * along).sum(axis=0) / ((along * along).sum(axis=0) + TINY)
    moves = np.abs(change - along).max(axis=0)
    return int(moves.argmax()) if moves[0] < _VISIBLE * moves.max() else 0


def _off_the_guess(
    cycle: Cycle, guess: Floats, normal: Floats, flow: Floats | None, like: Cycle
) -> tuple[float, float]:
    """How far it is ahead of the plane through the guess; and with a `flow`, of the guess's phase.

    Newton's method holds both on the fitted mesh, but the caller means them on the plain one.
    """
    offset, tangent = cycle.z - guess, cycle.tangent
    if flow is None:
        return like.dot(normal, offset) / like.dot(normal, tangent), 0.0
    flow_share = flow / (like.dot(flow, flow) + TINY)
    across = normal - like.dot(normal, flow) * flow_share
    excess = like.dot(across, offset) / like.dot(across, tangent)
    return excess, like.dot(flow_share, offset - excess * tangent)


class Collocation(Discretisation):
    """The boundary-value problem of a flow's cycles.

    may_slide   whether the mesh may move along the orbit, as the equations tell no times apart
    births      the points of equilibria but Hopf's from which its cycles leave, with their turns
    most_turns  of a cycle that is sought in a run
    """

    may_slide, most_turns = True, 32
    births: ClassVar[Mapping[PointKind, int]] = {}

    """Solves for the cycles of one face."""

    def solve(
        self,
        widths: Floats,
        guess: Floats,
        normal: Floats,
        like: Cycle,
        tolerance: float = FINE,
        patience: int = 2,
        slides: bool = False,
    ) -> Cycle:
        """The orbit in the plane through the guess, in the metric of `like`."""
        solve = self._solve_with_corners if self.corners else self._solve_on_mesh
        slides = slides and self.may_slide
        try:
            return solve(widths, guess, normal, like, tolerance, patience, slides)
        except Unsolved:
            is_regular = min(map(abs, like.logs), default=0.0) > _NEARLY_FREE
            if is_regular or slides or self.corners or not self._orders:
                raise
            symmetry = OrbitSymmetry(
                self._orders, widths, guess, normal, like, self.may_repeat(like, 2)
            )
            if not symmetry.moves:
                raise
        guess = np.concatenate([symmetry.averaged(guess[:-1]), guess[-1:]])
        return self._solve(
            symmetry.widths, guess, normal, like, tolerance, patience, False, False, symmetry
        )

    @cached_property
    def _orders(self) -> list[Indices]:
        return symmetries_of(self.face.system, self.face.present)

    def _corner_times(self, orbit: MeshOrbit, like: Cycle) -> Floats:
        assert self.corners
        turns = None if self.trivial_multipliers else self.turns(like)
        return self.corners.passed(orbit.widths, orbit.z, orbit.value, like.scale, turns)

    def _solve_with_corners(
        self, widths: Floats, guess: Floats, normal: Floats, like: Cycle, tolerance: float,
        patience: int, slides: bool,
    ) -> Cycle:  # fmt: skip
        """Solve on a fitted mesh, and again until its points stay on the corners."""
        orbit = MeshOrbit(widths, guess, normal, like.report, like.shares)
        times, iterations, delay = self._corner_times(orbit, like), 0, 0.0
        for _ in range(_MOST_FITS):
            mesh = fitted_mesh(widths, np.sort((times + delay) % 1))
            z, across = orbit.on(mesh.widths, orbit.z, orbit.tangent, shift=-delay % 1)
            spent = self.spent
            fitted = self._solve_on_mesh(
                mesh.widths, z, across, like, tolerance, patience, slides, mesh.breaks
            )
            if iterations:  # a budget takes a branch as far as it takes a smooth one
                self.spent = spent
            times = self._corner_times(fitted, like)
            if not (iterations or len(times) or mesh.breaks.any()):
                fitted.widths = fitted.widths if slides else widths
                return fitted
            iterations = iterations or fitted.iterations
            widths = mesh.plain_widths(fitted) if slides else widths
            cycle, misfit = mesh.on_plain_mesh(fitted, widths), mesh.misfit(fitted, times)
            excess = delay = 0.0
            if not slides:  # or else the plane and the phase are only a guide
                flow = mesh.flow(fitted) if self.trivial_multipliers else None
                excess, delay = _off_the_guess(cycle, guess, normal, flow, like)
            if max(misfit, abs(excess), abs(delay) * cycle.amplitude) < tolerance:
                break
            z = fitted.z - excess * cycle.as_solved.tangent
            orbit = MeshOrbit(fitted.widths, z, across, like.report, like.shares)
        cycle.iterations = iterations
        cycle.log_errors = [error + misfit for error in cycle.log_errors]
        return cycle

    def _solve_on_mesh(
        self, widths: Floats, guess: Floats, normal: Floats, like: Cycle, tolerance: float,
        patience: int, slides: bool, breaks: Flags | bool = False,
    ) -> Cycle:  # fmt: skip
        first = _most_moved(guess, normal, like.scale) if slides else 0
        if not first:
            return self._solve(widths, guess, normal, like, tolerance, patience, slides, breaks)
        guess, normal, widths = (
            rotated(guess, first),
            rotated(normal, first),
            np.roll(widths, -first),
        )
        breaks = breaks if breaks is False else np.roll(breaks, -first)
        cycle = self._solve(widths, guess, normal, like, tolerance, patience, True, breaks)
        cycle.z, cycle.tangent = rotated(cycle.z, -first), rotated(cycle.tangent, -first)
        cycle.widths, cycle.shares = np.roll([cycle.widths, cycle.shares], first, axis=1)
        return cycle

    def _solve(
        self, widths: Floats, guess: Floats, normal: Floats, like: Cycle, tolerance: float,
        patience: int, slides: bool, breaks: Flags | bool, symmetry: OrbitSymmetry | None = None,
    ) -> Cycle:  # fmt: skip
        work, z = self.work(widths, breaks), guess.copy()

        def close(work: Work, across: Floats) -> bool:
            is_solved = self._close(work, z, across)
            if symmetry:
                symmetry.project(work)
            return is_solved

        self._prepare(work, z, like)
        # Rounding blurs a tiny orbit's period in inverse proportion to its amplitude.
        noise = max(NEAR_SINGULAR, SUM_ROUNDING / max(like.amplitude, SAME))
        iterations, last_step = corrector.correct(
            work,
            close,
            z,
            normal,
            tolerance,
            patience,
            slides,
            noise,
            self._linearise,
        )
        self.charge(iterations, widths)
        if not iterations:
            raise Unsolved
        report = np.zeros(like.report.shape)
        widths = work.widths.copy() if slides else widths
        cycle = Cycle(
            widths,
            z,
            np.empty(z.shape),
            report,
            np.empty(len(widths)),
            iterations=iterations,
            slides=slides,
        )
        self.assess(work, z, report, cycle.tangent, cycle.shares)
        size = abs(cycle.value) + work.floor.item(-2)
        least = FINE if self.has_mesh_error else ROUNDING
        if not self.has_mesh_error:  # its maps are from after the last step
            last_step **= 2
        cycle.parameter_error = size * (least + _PER_ERROR * (cycle.error + last_step))
        self._fill_multipliers(work, cycle, last_step)
        if math.isnan(sum(cycle.log_errors) + sum(cycle.logs)):
            raise Unsolved
        return cycle

    def _fill_multipliers(self, work: Work, cycle: Cycle, last_step: float) -> None:
        fill_multipliers(self, work, cycle, last_step)

    def _linearise(self, work: Work, z: Floats) -> None:
        corrector.linearise(work, z)

    def _close(self, work: Work, z: Floats, normal: Floats) -> bool:
        return periodic.solve(work, normal, False, 0.0, 0.0)

    def _prepare(self, work: Work, z: Floats, like: Cycle) -> None:
        work.scale[:] = like.scale
        coupled = [i for block in self.absent_blocks if len(block) > 1 for i in block]
        self.choose_rules(work, z, like.report if like.logs else None, coupled)

    def refined(self, cycle: Cycle, normal: Floats | None = None, tolerance: float = FINE) -> Cycle:
        """The orbit on a mesh that meets the tolerance, as far as the limit on intervals allows."""
        for _ in range(4):
            if self.is_fine_enough(cycle):
                break
            widths = self.next_mesh(cycle)
            guess, direction = cycle.on(
                widths, cycle.z, cycle.tangent if normal is None else normal
            )
            cycle = self.solve(widths, guess, direction, cycle, tolerance, 2, cycle.slides)
            normal = None if normal is None else direction
        return cycle

    def between(
        self, a: Cycle, b: Cycle, test: Callable[[Cycle], float], tolerance: float = FINEST_SHARE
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

    def crossing(self, a: Cycle, b: Cycle, test: Callable[[Cycle], float]) -> tuple[float, Cycle]:
        """Locate a zero of a test of the multipliers, as `between` does."""
        return self.between(a, b, test)

    def _beside(self, a: Cycle, b: Cycle, s: float) -> Cycle:
        for shift in _SHIFTS[:-1]:
            with contextlib.suppress(Unsolved):
                return self.part_way(a, b, s + shift)
        return self.part_way(a, b, s + _SHIFTS[-1])

    def around(self, a: Cycle, b: Cycle, s: float) -> tuple[Floats, list[Cycle]]:
        """Four shares of the step and their orbits, clear of a branch point near s."""
        clearance = max(_CLEAR_SHARE, _CLEAR_LENGTH / b.distance_to(a))
        shares = s + clearance * np.array([-2.0, -1.0, 1.0, 2.0])
        return shares, [self.part_way(a, b, share) for share in shares]

    def by_interpolation(
        self, a: Cycle, b: Cycle, test: Callable[[Cycle], float], tolerance: float
    ) -> tuple[float, Cycle]:
        """Locate a branch point by interpolation, since Newton's method strays beside it."""
        guess = self.between(a, b, test, tolerance)[0]
        shares, near = self.around(a, b, guess)
        sizes = np.abs([cycle.logs for cycle in near]).max(axis=0)
        if sizes[slot := int(sizes.argmin())] > BAND:
            raise Unsolved  # the multiplier sweeps by too fast for a cubic
        to_powers = np.linalg.inv(np.vander(shares - guess))
        zeros = np.roots(to_powers @ [test(cycle) for cycle in near])
        if not len(zeros) or not abs(offset := min(zeros, key=abs)) < shares[-1] - guess:
            raise Unsolved
        weights = np.vander([offset.real], 4)[0] @ to_powers
        z, report, logs = (
            np.tensordot(weights, [getattr(cycle, name) for cycle in near], 1)
            for name in ("z", "report", "logs")
        )
        logs[slot] = math.log(abs(weights @ [cycle.multipliers[slot] for cycle in near]) + TINY)
        widths = weights @ [cycle.widths for cycle in near] if b.slides else near[1].widths
        cycle = dataclasses.replace(
            near[1], widths=widths, z=z, report=report, logs=logs.tolist(), fitted=None
        )
        return min(max(guess + offset.real, 0.0), 1.0), cycle

    def on_halved_mesh(self, cycle: Cycle) -> Cycle:
        widths = np.repeat(0.5 * cycle.widths, 2)
        guess, normal = cycle.on(widths, cycle.z, cycle.tangent)
        return self.solve(widths, guess, normal, cycle, NEAR_SINGULAR, 2, cycle.slides)

    def part_way(self, a: Cycle, b: Cycle, s: float) -> Cycle:
        like = a if a.amplitude > b.amplitude else b
        chord = b.chord or Chord(
            a.on(like.widths)[0], like.widths, b.on(like.widths)[0], like.widths
        )
        normal = chord.last - chord.first
        cycle = self.solve(*chord.at(s), normal, like, FINE, 5, b.chord is not None)
        cycle.chord = b.chord and b.chord.part(0.0, s)
        return cycle

    def moved_to(self, cycle: Cycle, value: float) -> Cycle:
        """The orbit at this value, by as many steps as it takes. This needs no second orbit."""
        normal, share = np.zeros_like(cycle.z), 1.0
        normal[PARAMETER] = 1.0
        for _ in range(_MOST_MOVES):
            guess = cycle.z.copy()
            guess[PARAMETER] = value + (1 - share) * (cycle.value - value)
            try:
                cycle = self.solve(cycle.widths, guess, normal, cycle, FINE, 6, slides=True)
            except Unsolved:
                share *= 0.3
                continue
            if share == 1:
                exact = self.refined(cycle, normal)
                exact.z[PARAMETER] = value
                return exact
            share = min(1.0, 2 * share / (1 - share))
        raise Unsolved

    def at_value(self, a: Cycle, b: Cycle, value: float) -> Cycle:
        cycle = self.between(a, b, lambda cycle: cycle.value - value, _NEAR_THE_VALUE)[1]
        guess, normal = cycle.z.copy(), np.zeros_like(cycle.z)
        guess[PARAMETER], normal[PARAMETER] = value, math.copysign(1.0, b.value - a.value)
        try:
            exact = self.refined(
                self.solve(cycle.widths, guess, normal, cycle, slides=cycle.slides), normal
            )
            if exact.likeness_gap(cycle) > OTHER_ORBIT * cycle.amplitude:
                raise Unsolved
        except Unsolved:  # the branch is vertical here
            exact = self.between(a, b, lambda cycle: cycle.value - value)[1]
            if exact in (a, b):
                raise
        exact.z[PARAMETER], exact.chord = value, cycle.chord
        return exact

    def _disturb(self, work: Work) -> None:
        """Put random numbers in place of the residual."""
        work.maps[:, : self.size] *= 1 + FINE  # or the system may be exactly singular
        work.maps[:, -1] = np.random.default_rng(0).normal(size=work.maps[:, -1].shape)

    def null_direction(self, cycle: Cycle) -> Floats:
        """The orbit's other way of changing at a branch point, by inverse iteration."""
        widths = cycle.widths
        breaks: Flags | bool = False
        if self.corners:
            widths, breaks, _ = fitted_mesh(widths, self._corner_times(cycle, cycle))
        work, z = self.work(widths, breaks), cycle.on(widths)[0]
        normal = np.zeros_like(z)
        self._prepare(work, z, cycle)
        self._linearise(work, z)
        self._disturb(work)
        work.steps[:, -1, STRETCH] = 0.0
        normal[PARAMETER] = 1.0
        self._close(work, z, normal)
        direction = work.steps[0, :, :, : len(widths)] * cycle.scale[:, None, None]
        direction[LOG_PERIOD] = work.steps[0][LOG_PERIOD]
        direction = dataclasses.replace(cycle, widths=widths).on(cycle.widths, direction)[0]
        direction -= (
            cycle.tangent
            * cycle.dot(direction, cycle.tangent)
            / cycle.dot(cycle.tangent, cycle.tangent)
        )
        return direction / cycle.norm(direction)


def collocation_on(face: Face, states: Floats, settings: Settings) -> Collocation:
    """The solver for orbits like the one through these rows of kept variables."""
    return face.dynamics.collocation(face, logarithmic_signs(face, states), settings)
