"""Orbits of one face as arrays on a mesh: their coordinates, mesh and room for solving."""

import itertools
import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import coordinates_of, probes
from bifur.continuation.orbits.corners import Corners
from bifur.continuation.orbits.cycle import Cycle, MeshOrbit, equidistributed
from bifur.continuation.orbits.fast_modes import FastModes
from bifur.continuation.residuals import Evidence
from bifur.kernels.orbits import corrector, layout, mesh
from bifur.kernels.orbits.lanes import LANES
from bifur.kernels.orbits.layout import NEEDED, PERIOD_AND_PARAMETER, SUMMARY, WORST, Work, new_work
from bifur.kernels.rates import LOWEST_LOG, Coordinates
from bifur.model.compiled import MachineCode, with_second_slope
from bifur.results.settings import Settings
from bifur.tolerances import LOCATED, SAME

# The cost of an orbit grows with the cube of this.
MAX_VARIABLES = 100
# An orbit that needs more is a canard or nearly a connection, and no mesh would do.
_MOST_INTERVALS = 800
# Bytes for the linear algebra of one mesh, which takes about 14 m² numbers for each interval.
_MEMORY = 2e8
# Newton's error in a node, as the slope there magnifies it.
NODE_ERROR = 1e-8
# A stiff interval meets the equations elsewhere, and misses them here by so many times its error.
_DEFECT = 100
FEWEST_INTERVALS = 16
# Of `cycle_tolerance`: a new mesh aims at the first, and an orbit gets one above the second.
AIMED_ERROR, _TOLERATED_ERROR = 0.3, 3
# A mesh stays while it has at most this many times the intervals that it needs, and none of them
# needs splitting or, on a mesh that is too small, is much worse than the mean.
_SPARE, _OVERLOADED, _ABOVE_THE_MEAN = 1.3, 1.1, 1.2
# An interval that should be split into so many spoils the multipliers.
_TOO_LONG = 2.5
# The work of a solution, in Newton steps on one interval: what it takes whatever the mesh, and the
# steps of a usual failure.
_FIXED_COST, _ITERATIONS_IF_FAILED = 100, 4
# Of the most intervals: what fast modes may ask for. If they need more, a part would not help.
FOR_FAST_MODES = 0.75
# E-folds: both rules still show about two thirds of so much growth.
_GROWTH_PER_INTERVAL = 7.0


def logarithmic_signs(face: Face, states: Floats) -> Floats:
    """±1 for each present variable that can never reach zero from its side, and otherwise 0."""
    system, signs = face.system, np.zeros(len(face.present))
    for k, i in enumerate(face.present):
        sign = float(np.sign(states[:, i].sum()))
        is_kept_off = system.powers[i] > 0 and (sign * states[:, i] >= 0).all()
        # In a map, a stage may be empty at every other step.
        least = LOCATED * states[:, i].max() if face.dynamics.integrator.jump else 0.0
        if not system.signed[i] and not is_kept_off and (states[:, i] > max(least, 0.0)).all():
            points = probes(24, system.sizes, system.signed, system.span)
            if i not in face.faces.holding(()).present:
                # It can invade. Far beyond the orbit, a term such as 1 - E - I may turn negative.
                highest = np.where(system.signed, np.inf, states.max(axis=0)[: len(system.signed)])
                points[:, :-1] = np.minimum(points[:, :-1], highest)
            points[:, face.equations.places < 0] = 0.0
            inside = np.array([face.admits(u) for u in points * (np.arange(len(points[0])) != i)])
            moving, points = system.in_motion(points)
            points[:, i] = 0.0
            inflows = moving.outputs(points)[inside, i]
            is_kept_off = not (inflows < 0).any()
            if face.field.code.has_corners and i in face.faces.holding(()).present:
                # An inflow that a corner switches off comes back too abruptly for a logarithm.
                is_kept_off &= inflows.all() or not inflows.any()
        signs[k] = sign if is_kept_off else 0.0
    return signs


def _is_stiff(cycle: MeshOrbit) -> bool:
    return bool(cycle.report[layout.SUMMARY, layout.STIFFNESS] < -corrector.STIFF)


class Discretisation:
    """The coordinates, meshes and workspaces for the orbits of one face.

    Variables with a sign are solved for in logarithms, which keeps deep dips accurate.
    """

    is_closed = has_mesh_error = True
    # The multiplier of a shift in time, unless the model sets the period.
    trivial_multipliers = 1
    # Of each interval, in a stored orbit.
    stored_nodes = len(layout.NODES)
    _cost_factor = 1

    def __init__(
        self, face: Face, signs: Floats, settings: Settings, frees_second: bool = False
    ) -> None:
        self._frees_second = frees_second
        self.face, self.field, self.signs, self.settings = face, face.field, signs, settings
        self.dynamics, self.code = face.dynamics, face.field.code.stepping
        self.size = m = len(face.present)
        self.absent_blocks = [block for block in face.groups if block[0] not in face.present]
        ends = itertools.accumulate([0, *self._slot_counts()])
        self.blocks = [range(*pair) for pair in itertools.pairwise(ends)]  # of multipliers' slots
        self.most_intervals = int(min(_MOST_INTERVALS, _MEMORY / (8 * 14 * m * m)))
        self._works: dict[int, Work] = {}
        self._across: dict[tuple[int, int], Work] = {}
        self.last_modes: FastModes | None = None
        self.spent = 0  # intervals, added up over all Newton steps
        # A delay hands a corner on to later times, which are not sought.
        can_fit = self.field.code.has_corners and self.has_mesh_error and not face.system.lags
        self.corners = Corners(self.field, self.points) if can_fit else None

    @property
    def is_rough(self) -> bool:
        """Whether its orbits may pass corners or jumps at which their meshes have no points."""
        return self.corners.has_jumps if self.corners else self.field.code.has_corners

    @property
    def least_size(self) -> float:
        """The scaled size below which an orbit, or a difference of two, is only their error."""
        return SAME if self.has_mesh_error else LOCATED

    def _slot_counts(self) -> list[int]:
        return [self.size - self.trivial_multipliers, *map(len, self.absent_blocks)]

    def slot_variables(self, slot: int) -> list[int]:
        """The absent variables that a multiplier belongs to; none if it is within the face."""
        owners = zip(self.absent_blocks, self.blocks[1:], strict=True)
        return next((variables for variables, slots in owners if slot in slots), [])

    def work(self, widths: Floats, breaks: Flags | bool = False) -> Work:
        if (work := self._works.get(len(widths))) is None:
            if sum(self._works) > self.most_intervals:
                self._works, self._across = {}, {}
            work = self._works[len(widths)] = self._new_work(len(widths))
        work.widths[:] = widths
        if self.corners:
            work.breaks[:] = breaks
        return work

    def work_across(self, work: Work, block: list[int]) -> Work:
        """A workspace with these absent variables' linear equations along the orbit in `work`."""
        count, n = len(work.widths), self.field.size
        if (own := self._across.get((count, block[0]))) is None:
            unknowns = np.array([*block, n])
            coordinates = coordinates_of(self.code, unknowns, np.zeros(len(block)))
            coordinates.scale[:-1] = self.field.floor[block]
            own = self._across[count, block[0]] = new_work(
                0, 0, coordinates, work.diagonal, work.floor, work.inputs, work.outputs
            )
        self._fill_across(work, block, own)
        return own

    def _fill_across(self, work: Work, block: list[int], own: Work) -> None:
        jacobians, count = self._jacobians_across(work, block, own.coordinates), len(work.widths)
        own.rates[:, : len(block), 1:, :count] = np.moveaxis(
            jacobians.reshape(4, count, len(block), -1), (2, 3), (0, 1)
        )
        own.durations[:], own.rules[:] = work.durations, work.rules

    def feels_other_period(self, block: list[int]) -> bool:
        """Whether a forcing acts on these absent variables, but not on the orbit."""
        return bool(self.trivial_multipliers) and self.face.is_forced(block)

    def _jacobians_across(self, work: Work, block: list[int], coordinates: Coordinates) -> Floats:
        """The Jacobians of absent variables, averaged over the phases of a forcing of other period.

        The orbit meets every phase alike. The mean is exact for one variable, and rough for more.
        """
        field, forcing, rows = (
            self.field,
            self.face.system.forcing,
            work.inputs[1:].reshape(-1, work.inputs.shape[2]),
        )
        if not (forcing and self.feels_other_period(block)):
            return field.rates(rows, coordinates)[1][:, :, :-1]
        value = rows.item(0, field.size)
        phases, weights = (part.ravel() for part in forcing.quadrature(forcing.intervals, value))
        rows = np.tile(rows, (len(phases), 1, 1))
        rows[:, :, -1] = phases[:, None]
        jacobians = field.rates(rows.reshape(-1, rows.shape[-1]), coordinates)[1][:, :, :-1]
        return np.tensordot(weights, jacobians.reshape(len(phases), -1, len(block), len(block)), 1)

    def constants_changed(self) -> None:
        for work in self._works.values():
            work.inputs[:, :, self.field.size + 1 :] = self.field.constants

    def turns(self, orbit: MeshOrbit) -> int:
        """The periods of a forcing that it takes, or a map's steps."""
        return 1

    def period_of(self, orbit: MeshOrbit) -> float:
        """The period as users get it."""
        return orbit.period

    def imposed_period(self, orbit: MeshOrbit, value: float) -> float | None:
        """The period that the model sets for such an orbit at this value, if it sets one."""
        return None

    def may_repeat(self, cycle: MeshOrbit, times: int) -> bool:
        """Whether it could be a shorter orbit, taken so many times."""
        return True

    def may_halve(self, cycle: MeshOrbit) -> bool:
        return self.may_repeat(cycle, 2)

    def _new_work(self, count: int) -> Work:
        code, equations, n = self.code, self.face.equations, self.field.size
        places, unknowns = equations.places, self.face.unknowns
        diagonal = np.where((places[:-1] < 0) & (code.powers == 1), np.arange(n), -1)
        own = np.flatnonzero(
            (code.rows == code.columns) & (places[code.rows] < 0) & (code.powers[code.rows] == 0)
        )
        diagonal[code.rows[own]] = n + own
        floor, used = self.field.floor[[*unknowns, -1]], cast(MachineCode, code)
        if self._frees_second:
            used = with_second_slope(code, self.face.system.second)
            unknowns = np.append(unknowns, n + 1)
            diagonal[:] = -1
        extra = 1 if self._frees_second else 0
        inputs = np.zeros((5, count, len(equations.inputs) + extra))
        inputs[:, :, n + 1 + extra :] = self.field.constants
        coordinates = coordinates_of(used, unknowns, self.signs)
        outputs = np.empty((5, count, n + len(used.rows)))
        return new_work(used.address, used.context, coordinates, diagonal, floor, inputs, outputs)

    def charge(self, iterations: int, widths: Floats) -> None:
        cost = _FIXED_COST + (iterations or _ITERATIONS_IF_FAILED) * len(widths)
        self.spent += self._cost_factor * cost

    def choose_rules(
        self, work: Work, z: Floats, report: Floats | None, coupled: Sequence[int] = ()
    ) -> None:
        """Choose the rules by a like orbit's `report`. `coupled` absent variables count."""
        stiffness = -math.inf if report is None else report.item(SUMMARY, layout.STIFFNESS)
        if stiffness > -0.5 * corrector.STIFF and not coupled:
            work.rules[:] = layout.GAUSS
        else:
            modes, absent = self.last_modes, [i for i in coupled if work.diagonal[i] >= 0]
            may_grow = modes.rises.max() > 0.75 * corrector.FAST_GROWTH if modes else self.size > 2
            corrector.choose_rules(work, z, absent, may_grow)
            if self.corners:  # the last Radau point would lie on the corner, and on either side
                work.rules[np.flatnonzero(np.roll(work.breaks, -1))] = layout.GAUSS

    def assess(
        self, work: Work, z: Floats, report: Floats, tangent: Floats, shares: Floats
    ) -> None:
        """Fill the last three, for the orbit that was just solved for."""
        corrector.evaluate(work, z, 0, 1)
        mesh.measure(work, z, report)
        aim = AIMED_ERROR * self.settings.cycle_tolerance
        mesh.assess(
            work, z, aim, report, tangent, shares, self.is_closed, bool(self.trivial_multipliers)
        )

    def follow_growth(self, orbit: MeshOrbit, rises: Floats) -> None:
        """Ask for intervals that resolve these growths. Damped, they would leave a canard loose."""
        affordable = FOR_FAST_MODES * self.most_intervals
        orbit.needs(rises / max(_GROWTH_PER_INTERVAL, rises.sum() / affordable))

    def follow_trace(self, work: Work, orbit: MeshOrbit) -> None:
        if orbit.report.item(SUMMARY, layout.REACH) > _GROWTH_PER_INTERVAL:
            traces = work.rates[:, : self.size, layout.MIDDLE].trace() * work.durations
            self.follow_growth(orbit, np.maximum(traces[: len(orbit.widths)], 0.0))

    def intervals_for(self, needed: float, present: int = 0) -> int:
        """A doubled orbit may have more than the limit at `present`, and keeps them if it must."""
        wanted = max(LANES * math.ceil(needed / (LANES - 0.5)), FEWEST_INTERVALS)
        return self.settings.intervals or min(wanted, max(self.most_intervals, present))

    def next_mesh(self, orbit: MeshOrbit) -> Floats:
        """The mesh for the next orbit: its own while that will do."""
        count, needed = len(orbit.widths), orbit.report.item(SUMMARY, NEEDED)
        wanted, worst = self.intervals_for(needed, count), orbit.report.item(SUMMARY, WORST)
        if wanted <= count <= _SPARE * wanted and worst < max(
            _OVERLOADED, _ABOVE_THE_MEAN * needed / count
        ):
            return orbit.widths
        return equidistributed(orbit.widths, orbit.shares, wanted)

    def is_fine_enough(self, orbit: MeshOrbit) -> bool:
        """Whether the mesh meets the tolerance, or is as fine as the limit on intervals allows."""
        is_short = len(orbit.widths) >= (self.settings.intervals or self.most_intervals)
        needed, worst = orbit.report[SUMMARY, NEEDED : WORST + 1].tolist()
        is_accurate = orbit.error < _TOLERATED_ERROR * self.settings.cycle_tolerance
        return (is_accurate and worst < _TOO_LONG) or (
            is_short and worst < 2 * needed / len(orbit.widths)
        )

    def packed(self, states: Floats, period: float, value: float) -> Floats:
        """The array z, from the kept variables at the nodes, of shape (5, N, n)."""
        z = np.zeros((self.size + 1, *states.shape[:2]))
        z[:-1] = states[:, :, self.face.unknowns[:-1]].transpose(2, 0, 1)
        logs = np.flatnonzero(self.signs)
        z[logs] = np.log(np.maximum(np.abs(z[logs]), math.exp(LOWEST_LOG)))
        z[PERIOD_AND_PARAMETER] = math.log(period), value
        return z

    def points(self, coordinates: Floats, values: Floats | float) -> Floats:
        """The points u along the last axis, from the present variables along the first."""
        points = np.zeros((*coordinates.shape[1:], self.field.size + 1))
        for k, (i, sign) in enumerate(zip(self.face.present, self.signs, strict=True)):
            row = coordinates[k]
            points[..., i] = sign * np.exp(np.maximum(row, LOWEST_LOG)) if sign else row
        points[..., -1] = values
        return points

    def unsolved(self, widths: Floats, z: Floats) -> Cycle:
        """A guess, with its extremes and its metric."""
        report = np.zeros((layout.REPORT_ROWS, self.field.size + layout.SUMMARY_SIZE))
        mesh.measure(self.work(widths), z, report)
        return Cycle(widths, z, np.zeros_like(z), report, np.ones(len(widths)))

    def evidence(self, cycles: Sequence[MeshOrbit]) -> Evidence:
        """One Gauss point of each orbit's longest interval, for the test of residuals."""
        longest = [int(cycle.widths.argmax()) for cycle in cycles]
        pairs = list(zip(cycles, longest, strict=True))
        nodes = np.array([cycle.z[:-1, :, j] for cycle, j in pairs])
        durations = np.array([[cycle.widths[j] * cycle.period] for cycle, j in pairs])
        points = self.points(nodes[:, :, 1].T, np.array([cycle.value for cycle in cycles]))
        speeds, slack = np.zeros((2, len(cycles), self.field.size))
        present = list(self.face.present)
        by_coordinate = np.where(self.signs != 0, points[:, present], 1.0) / durations
        speeds[:, present] = by_coordinate * (nodes @ layout.SLOPES[1])
        errors = NODE_ERROR + _DEFECT * np.array(
            [[cycle.error if _is_stiff(cycle) else 0.0] for cycle in cycles]
        )
        slack[:, present] = abs(by_coordinate) * errors * (1 + abs(nodes).max(axis=2))
        return Evidence(self.field, points, speeds, slack)
