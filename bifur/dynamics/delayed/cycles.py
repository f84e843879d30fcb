"""Cycles of equations with delays, by collocation (Engelborghs, Luzyanina, in 't Hout and Roose).

A past value is read from the orbit itself. That ties distant intervals together, so Newton's system
is solved whole, as a sparse one. With delays the Gauss points are no more exact than others, so
every interval takes the Radau points, which suit stiff equations too.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from bifur.arrays import TINY, Floats, Indices
from bifur.continuation.characteristic import Characteristic
from bifur.continuation.faces import Face
from bifur.continuation.field import coordinates_of
from bifur.continuation.lags import SHOWN_EACH, SHOWN_MORE, Lags
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.cycle import ERROR_MARGIN, Cycle, MeshOrbit
from bifur.continuation.orbits.discretisation import AIMED_ERROR, FOR_FAST_MODES, NODE_ERROR
from bifur.continuation.orbits.fast_modes import AIMED_EXPONENT
from bifur.continuation.orbits.multipliers import Block, add_multipliers, least_log_error
from bifur.continuation.residuals import Evidence
from bifur.dynamics.delayed.monodromy import Spectrum, spectrum_of
from bifur.dynamics.delayed.stencils import (
    NODES,
    SLOPES,
    WEIGHTS,
    Entries,
    Stencils,
    entries_of,
    velocities,
)
from bifur.kernels.orbits import layout, mesh
from bifur.kernels.orbits.layout import LOG_PERIOD, PARAMETER, PERIOD_AND_PARAMETER, Work
from bifur.kernels.rates import LOWEST_LOG, Coordinates
from bifur.results.settings import Settings
from bifur.tolerances import NEWTON

# The two full rows are made this small, so that elimination takes them last and stays sparse.
_FAINT = 1e-8
# The multipliers take a unit of work for so much of the square of their space's size. With weak
# damping and a long delay, that is most of the work.
_SQUARES_PER_UNIT = 6
# As shares of a step: the first secant, and how far the finer mesh may move a special orbit.
_SECANT, _FARTHEST, _SECANT_STEPS = 1e-4, 0.1, 5


class _Group(NamedTuple):
    """Some variables, then their past values: the arguments that matter to their own equations."""

    variables: Sequence[int]
    past: Indices
    sources: Indices
    coordinates: Coordinates

    def stencils(self, widths: Floats, lags: Floats) -> Stencils:
        present = np.zeros(len(self.variables))
        return Stencils(widths, self.sources, np.append(present, lags[self.past]))


def _group(lags: Lags, variables: Sequence[int], signs: Floats) -> _Group:
    past = lags.of(variables)
    sources = np.array([variables.index(i) for i in (*variables, *lags.sources[past])])
    unknowns = lags.columns_of(variables)
    return _Group(variables, past, sources, coordinates_of(lags.code, unknowns, signs[sources]))


class _Linearised(NamedTuple):
    """The equations along one orbit. `points` hold the past too, and `lags` are in periods."""

    points: Floats
    lags: Floats
    stencils: Stencils
    slopes: Floats
    entries: Entries


def _solved(entries: Entries, sides: Floats) -> Floats:
    """Solve a sparse system. Raises RuntimeError if it is singular.

    The pivots that keep it sparsest go along the orbit, so a very unstable one magnifies their
    rounding by its multiplier. If the residual shows that, the largest are taken instead.
    """
    size = len(sides)
    matrix, weights = entries.matrix(size, size), np.bincount(entries.rows, abs(entries.values))
    steps = splu(matrix, diag_pivot_thresh=0.1).solve(sides)
    if (abs(matrix @ steps - sides) <= NEWTON * np.outer(weights, abs(steps).max(axis=0))).all():
        return np.asarray(steps)
    even = entries._replace(values=entries.values / weights[entries.rows])
    return np.asarray(splu(even.matrix(size, size)).solve(sides / weights[:, None]))


class DelayedCollocation(Collocation):
    # An interval counts so many times against a budget. It takes twice that, but a branch has more.
    may_slide = False
    _cost_factor = 3

    def __init__(self, face: Face, signs: Floats, settings: Settings) -> None:
        super().__init__(face, signs, settings)
        assert face.system.lags
        self._lags = lags = face.system.lags
        self._own = _group(lags, face.present, signs)
        self._absent = [_group(lags, block, np.zeros(len(block))) for block in self.absent_blocks]

    def _slot_counts(self) -> list[int]:
        across = (SHOWN_EACH * len(block) for block in self.absent_blocks)
        return [SHOWN_EACH * self.size + SHOWN_MORE - 1, *across]

    def _prepare(self, work: Work, z: Floats, like: Cycle) -> None:
        work.scale[:], work.rules[:], work.diagonal[:] = like.scale, layout.RADAU, -1
        self._own.coordinates.scale[:] = like.scale[[*self._own.sources, -1]]

    def _delays(self, z: Floats) -> tuple[Floats, Floats]:
        """The delays in periods, and their derivatives by the parameter."""
        lengths, slopes = self._lags.lengths(z.item(PARAMETER))
        return lengths / math.exp(z.item(LOG_PERIOD)), slopes / math.exp(z.item(LOG_PERIOD))

    def _wide_points(self, arguments: Floats, value: float) -> Floats:
        coordinates = self._own.coordinates
        values, signs = arguments.reshape(len(arguments), -1).T, coordinates.signs
        points = np.zeros((len(values), self._lags.code.size + 1))
        sizes = np.exp(np.maximum(values * abs(signs), LOWEST_LOG))
        points[:, coordinates.unknowns[:-1]] = np.where(signs != 0, signs * sizes, values)
        points[:, -1] = value
        return points

    def _rates(self, group: _Group, points: Floats, work: Work) -> tuple[Floats, Floats]:
        """Rates and slopes times the durations: shapes (m, N, 4) and (m, arguments + 1, N, 4)."""
        m, count = len(group.variables), len(work.widths)
        rates, slopes = self._lags.field.rates(points, group.coordinates)
        durations = work.durations[:count, None]
        return (
            rates[:, :m].T.reshape(m, count, -1) * durations,
            slopes[:, :m].transpose(1, 2, 0).reshape(m, -1, count, len(WEIGHTS)) * durations,
        )

    def _linearise(self, work: Work, z: Floats) -> None:
        own, m, count, scale = self._own, self.size, len(work.widths), work.scale
        work.durations[:count] = math.exp(z.item(LOG_PERIOD)) * work.widths
        lags, lag_slopes = self._delays(z)
        stencils = own.stencils(work.widths, np.nan_to_num(lags))
        arguments, changes = stencils.read(z)
        points = self._wide_points(arguments, z.item(PARAMETER))
        rates, slopes = self._rates(own, points, work)
        self._last = _Linearised(
            points, lags, stencils, slopes[:, :-1], entries_of(stencils, slopes[:, :-1])
        )
        # How the rates change as each past value is read later.
        later = (slopes[:, m:-1] * (changes / scale[own.sources, None, None])[m:]).swapaxes(1, 3)
        rises = (z[:-1] - z[:-1, :1]) / scale[:m, None, None]
        gaps = (z[:-1, 0] - np.roll(z[:-1, 0], 1, axis=1)) / scale[:m, None]
        borders = np.zeros((3, m, NODES, count))  # by the period, by the parameter; the residual
        borders[0, :, 1:] = -rates.swapaxes(1, 2) - later @ lags[own.past]
        borders[1, :, 1:] = later @ lag_slopes[own.past] * scale[m] - slopes[:, -1].swapaxes(1, 2)
        borders[2, :, 1:] = SLOPES @ rises - rates.swapaxes(1, 2)
        borders[2, :, 0] = gaps - np.roll(layout.END_VALUE @ rises, 1, axis=1)
        self._borders = borders.swapaxes(1, 3).reshape(3, -1)
        self._flow = velocities(rises, work.widths).T

    def _close(self, work: Work, z: Floats, normal: Floats) -> bool:
        """Solve for a step across the flow and the normal, as in `periodic.py`."""
        m, count, own, size = self.size, len(work.widths), self._last.entries, self._flow.size
        if not math.isfinite(own.values.sum() + self._borders.sum() + self._last.lags.sum()):
            return False
        every, ends = np.arange(size), [size, size + 1]
        starts = every.reshape(count, NODES, m)[:, 0].ravel()
        phase, across = self._flow[:, 0].ravel(), normal[:-1, 0].T / (work.scale[:m] * count)
        across = np.append(across, normal[PERIOD_AND_PARAMETER] / (1.0, work.scale[m]))
        phase, unit = phase * (_FAINT / abs(phase).max()), _FAINT / abs(across).max()
        whole = Entries(
            np.concatenate([own.rows, every, every, np.repeat(ends, (len(phase), len(across)))]),
            np.concatenate([own.columns % size, np.repeat(ends, size), starts, starts, ends]),
            np.concatenate([own.values, *self._borders[:2], phase, unit * across]),
        )
        sides = np.zeros((size + 2, 2))
        sides[:size, 0], sides[-1, 1] = -self._borders[2], unit
        try:
            steps = _solved(whole, sides)
        except RuntimeError:  # it is singular
            return False
        work.steps[:, :m, :, :count] = steps[:size].reshape(count, NODES, m, 2).T
        work.steps[:, *PERIOD_AND_PARAMETER] = steps[size:].T
        return True

    def _disturb(self, work: Work) -> None:
        self._borders[2] = np.random.default_rng(0).normal(size=self._borders.shape[1])

    def assess(
        self, work: Work, z: Floats, report: Floats, tangent: Floats, shares: Floats
    ) -> None:
        mesh.measure(work, z, report)
        aim = AIMED_ERROR * self.settings.cycle_tolerance
        mesh.assess(work, z, aim, report, tangent, shares, True, False)

    def _fill_multipliers(self, work: Work, cycle: Cycle, last_step: float) -> None:
        log_error = least_log_error(self, cycle, last_step) + ERROR_MARGIN * cycle.error
        last, count = self._last, len(work.widths)
        flow, slots = self._flow.reshape(count, -1), list(map(len, self.blocks))
        self._resolve(cycle, last.stencils, last.slopes)
        try:
            spectra = [spectrum_of(last.entries, flow, flow.shape, slots[0], log_error)]
            for group, wanted in zip(self._absent, slots[1:], strict=True):
                spectra.append(self._of_absent(group, work, cycle, wanted, log_error))
        except (np.linalg.LinAlgError, RuntimeError):
            raise Unsolved from None
        cycle.report[layout.SUMMARY, layout.TRIVIAL] = spectra[0].trivial
        self.spent += sum(each.vectors**2 for each in spectra) // _SQUARES_PER_UNIT
        cycle.has_more_outside = not all(each.is_whole for each in spectra)
        add_multipliers(cycle, [each.block for each in spectra])

    def _of_absent(
        self, group: _Group, work: Work, cycle: Cycle, slots: int, log_error: float
    ) -> Spectrum:
        m = len(group.variables)
        group.coordinates.scale[:-1] = self.field.floor[group.variables][group.sources]
        slopes = self._rates(group, self._last.points, work)[1][:, :-1]
        if m == 1 and not slopes[:, 1:].any():
            logs = [float((slopes[0, 0] @ WEIGHTS).sum()), *[LOWEST_LOG] * (slots - 1)]
            return Spectrum(Block(logs, [0.0] * slots, [log_error] * slots), 1.0, True)
        self._resolve(cycle, stencils := group.stencils(work.widths, self._last.lags), slopes)
        shape = len(work.widths), NODES * m
        return spectrum_of(entries_of(stencils, slopes), None, shape, slots, log_error)

    def _resolve(self, cycle: Cycle, stencils: Stencils, slopes: Floats) -> None:
        """Ask for a mesh that suits a disturbance, which may swing much faster than the orbit."""
        m, own = len(slopes), np.arange(len(slopes))
        means, growths = (abs(slopes) @ WEIGHTS).sum(axis=2), slopes[own, own] @ WEIGHTS
        means[own, own] = growths.sum(axis=1)
        typical = Characteristic(
            means[:, :m], means[:, m:], stencils.sources[m:], stencils.lags[m:]
        )
        radians = typical.frequency_bound(max(stencils.lags.max(), 1.0)) * cycle.widths
        shares = np.maximum(radians, growths.max(axis=0)) / AIMED_EXPONENT
        cycle.needs(shares / max(1.0, shares.sum() / (FOR_FAST_MODES * self.most_intervals)))

    def crossing(self, a: Cycle, b: Cycle, test: Callable[[Cycle], float]) -> tuple[float, Cycle]:
        """Locate it, and again on a finer mesh: a disturbance is less exact than the orbit."""
        s, cycle = self.between(a, b, test, _SECANT**2)
        if not self.settings.intervals and 2 * len(cycle.widths) <= self.most_intervals:
            with contextlib.suppress(Unsolved):
                ends = self.on_halved_mesh(a), self.on_halved_mesh(b)
                shares = [s + _SECANT, s]
                orbits = [self.part_way(*ends, share) for share in shares]
                for _ in range(_SECANT_STEPS):
                    before, now = map(test, orbits[-2:])
                    step = now * (shares[-1] - shares[-2]) / (before - now + TINY)
                    if abs(step) < _SECANT**2:
                        return min(max(shares[-1], 0.0), 1.0), orbits[-1]
                    if not abs(shares[-1] + step - s) < _FARTHEST:
                        break
                    shares.append(shares[-1] + step)
                    orbits.append(self.part_way(*ends, shares[-1]))
        return s, cycle

    def evidence(self, cycles: Sequence[MeshOrbit]) -> Evidence:
        """One Radau point of each orbit's longest interval, for the test of residuals."""
        rows, lags, present = [], self._lags, list(self.face.present)
        speeds, slack = np.zeros((2, len(cycles), lags.code.size))
        for cycle, speed, allowed in zip(cycles, speeds, slack, strict=True):
            j, delays = int(cycle.widths.argmax()), self._delays(cycle.z)[0]
            arguments, changes = self._own.stencils(cycle.widths, delays).read(cycle.z)
            rows.append(point := self._wide_points(arguments[:, j, 0], cycle.value)[0])
            factors = np.where(self.signs != 0, point[present], 1.0) / cycle.period
            speed[present], allowed[lags.size :] = factors * changes[: self.size, j, 0], math.inf
            allowed[present] = abs(factors) * NODE_ERROR * (1 + abs(cycle.z[:-1, 0, j]))
            allowed[present] /= cycle.widths[j]
        return Evidence(lags.field, np.array(rows), speeds, slack)
