"""Orbits of one face as arrays on a mesh: their coordinates, and room to solve for them."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.field import coordinates_of, probes
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.fast_modes import FastModes
from bifur.continuation.residuals import Evidence
from bifur.kernels.orbits import corrector, layout, mesh
from bifur.kernels.orbits.layout import Work, new_work
from bifur.results.settings import Settings

# The cost of an orbit grows with the cube of this.
MAX_VARIABLES = 100
# An orbit that needs more is a canard or nearly a connection, and no mesh would do.
_MOST_INTERVALS = 800
# Bytes for the linear algebra of one mesh, which takes about 14 m² numbers for each interval.
_MEMORY = 2e8
# Newton's error in a node, as the slope there magnifies it.
_NODE_ERROR = 1e-8
# A stiff interval meets the equations elsewhere, and misses them here by so many times its error.
_DEFECT = 100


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


def _is_stiff(cycle: Cycle) -> bool:
    return bool(cycle.report[layout.SUMMARY, layout.STIFFNESS] < -corrector.STIFF)


class Discretisation:
    """Variables with a sign are solved for in logarithms, which keeps deep dips accurate."""

    def __init__(self, face: Face, signs: Floats, settings: Settings) -> None:
        self.face, self.field, self.signs, self.settings = face, face.field, signs, settings
        self.dynamics = face.system.dynamics
        self.size = m = len(face.present)
        self.absent_blocks = [block for block in face.groups if block[0] not in face.present]
        ends = itertools.accumulate([0, m - 1, *map(len, self.absent_blocks)])
        self.blocks = [range(*pair) for pair in itertools.pairwise(ends)]  # of multipliers' slots
        self.most_intervals = int(min(_MOST_INTERVALS, _MEMORY / (8 * 14 * m * m)))
        self._works: dict[int, Work] = {}
        self._across: dict[tuple[int, int], Work] = {}
        self.last_modes: FastModes | None = None
        self.spent = 0  # intervals, added up over all Newton steps

    def slot_variables(self, slot: int) -> list[int]:
        """The absent variables that a multiplier belongs to; none if it is within the face."""
        owners = [block for block in self.absent_blocks for _ in block]
        return owners[slot - self.size + 1] if slot >= self.size - 1 else []

    def work(self, widths: Floats) -> Work:
        if (work := self._works.get(len(widths))) is None:
            if sum(self._works) > self.most_intervals:
                self._works, self._across = {}, {}
            work = self._works[len(widths)] = self._new_work(len(widths))
        work.widths[:] = widths
        return work

    def work_across(self, work: Work, block: list[int]) -> Work:
        """With the linear equations of these absent variables, along the orbit in `work`."""
        count, n = len(work.widths), self.field.size
        if (own := self._across.get((count, block[0]))) is None:
            unknowns = np.array([*block, n])
            coordinates = coordinates_of(self.field.code, unknowns, np.zeros(len(block)))
            coordinates.scale[:-1] = self.field.floor[block]
            own = self._across[count, block[0]] = new_work(
                0, 0, coordinates, work.diagonal, work.floor, work.inputs, work.outputs
            )
        points = work.inputs[1:, :, : n + 1].reshape(-1, n + 1)
        jacobians = self.field.rates(points, own.coordinates)[1][:, :, :-1]
        own.rates[:, : len(block), 1:, :count] = np.moveaxis(
            jacobians.reshape(4, count, len(block), -1), (2, 3), (0, 1)
        )
        own.durations[:], own.rules[:] = work.durations, work.rules
        return own

    def constants_changed(self) -> None:
        for work in self._works.values():
            work.inputs[:, :, self.field.size + 1 :] = self.field.constants

    def _new_work(self, count: int) -> Work:
        code, equations, n = self.field.code, self.face.equations, self.field.size
        places, unknowns = equations.places, self.face.unknowns
        diagonal = np.where((places[:-1] < 0) & (code.powers == 1), np.arange(n), -1)
        own = np.flatnonzero(
            (code.rows == code.columns) & (places[code.rows] < 0) & (code.powers[code.rows] == 0)
        )
        diagonal[code.rows[own]] = n + own
        inputs = np.zeros((5, count, len(equations.inputs)))
        inputs[:, :, n + 1 :] = self.field.constants
        coordinates = coordinates_of(code, unknowns, self.signs)
        floor, outputs = (
            self.field.floor[[*unknowns, -1]],
            np.empty((5, count, len(equations.outputs))),
        )
        return new_work(code.address, code.context, coordinates, diagonal, floor, inputs, outputs)

    def packed(self, states: Floats, period: float, value: float) -> Floats:
        """From the kept variables at the nodes, of shape (5, N, n)."""
        z = np.zeros((self.size + 1, *states.shape[:2]))
        z[:-1] = states[:, :, self.face.unknowns[:-1]].transpose(2, 0, 1)
        logs = np.flatnonzero(self.signs)
        z[logs] = np.log(np.maximum(np.abs(z[logs]), math.exp(corrector.LOWEST_LOG)))
        z[-1, 0, :2] = math.log(period), value
        return z

    def points(self, coordinates: Floats, values: Floats | float) -> Floats:
        """From an array whose first axis has the present variables, to one whose last has u."""
        points = np.zeros((*coordinates.shape[1:], self.field.size + 1))
        for k, (i, sign) in enumerate(zip(self.face.present, self.signs, strict=True)):
            row = coordinates[k]
            points[..., i] = sign * np.exp(np.maximum(row, corrector.LOWEST_LOG)) if sign else row
        points[..., -1] = values
        return points

    def unsolved(self, widths: Floats, z: Floats) -> Cycle:
        """A guess, with its extremes and its metric."""
        report = np.zeros((layout.REPORT_ROWS, self.field.size + layout.SUMMARY_SIZE))
        mesh.measure(self.work(widths), z, report)
        return Cycle(widths, z, np.zeros_like(z), report, np.ones(len(widths)))

    def evidence(self, cycles: Sequence[Cycle]) -> Evidence:
        """Of each orbit, one Gauss point of its longest interval."""
        longest = [int(cycle.widths.argmax()) for cycle in cycles]
        pairs = list(zip(cycles, longest, strict=True))
        nodes = np.array([cycle.z[:-1, :, j] for cycle, j in pairs])
        durations = np.array([[cycle.widths[j] * cycle.period] for cycle, j in pairs])
        points = self.points(nodes[:, :, 1].T, np.array([cycle.value for cycle in cycles]))
        speeds, slack = np.zeros((2, len(cycles), self.field.size))
        present = list(self.face.present)
        by_coordinate = np.where(self.signs != 0, points[:, present], 1.0) / durations
        speeds[:, present] = by_coordinate * (nodes @ layout.SLOPES[1])
        errors = _NODE_ERROR + _DEFECT * np.array(
            [[cycle.error * _is_stiff(cycle)] for cycle in cycles]
        )
        slack[:, present] = abs(by_coordinate) * errors * (1 + abs(nodes).max(axis=2))
        return Evidence(self.field, points, speeds, slack)
