"""The cycles of a forced model. Their meshes have a point at each jump of the forcing."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.faces import Face
from bifur.continuation.orbits.collocation import FINE, Collocation, Unsolved
from bifur.continuation.orbits.cycle import (
    FULL_AMPLITUDE,
    Chord,
    Cycle,
    MeshOrbit,
    equidistributed,
    node_times,
)
from bifur.continuation.orbits.discretisation import FEWEST_INTERVALS
from bifur.continuation.orbits.driven import DrivenCollocation
from bifur.continuation.residuals import Evidence
from bifur.dynamics.forced.mesh_motion import MeshMotion, carried, motion_of
from bifur.kernels.orbits import corrector, intervals, layout
from bifur.kernels.orbits.lanes import LANES
from bifur.kernels.orbits.layout import AMPLITUDE, PARAMETER, STRETCH, SUMMARY, Work
from bifur.kernels.samples import POINT
from bifur.results.settings import Settings
from bifur.tolerances import SUM_ROUNDING

# An interval that holds so many of those that the forcing needs spoils an invader's multiplier.
_MOST_LOAD = 2.0
# Of each width: how far a step may misjudge a sliding mesh.
_PREDICTED = 0.5
# An orbit takes so many times the work, if its pulses must first be found.
_COST_IF_MOVING = 4


class ForcedCollocation(DrivenCollocation):
    def __init__(self, face: Face, signs: Floats, settings: Settings) -> None:
        super().__init__(face, signs, settings)
        assert face.system.forcing
        self._forcing = forcing = face.system.forcing
        is_smooth = len(forcing.edges) == 2 and not self.field.code.has_corners
        self.may_slide = is_smooth and forcing.has_moving_pulse
        self._cost_factor = _COST_IF_MOVING if forcing.seasons.movers else 1
        self._motion: MeshMotion | None = None  # while an orbit is solved for on a sliding mesh

    def first_mesh(self, turns: int, value: float) -> Floats:
        count = max(self._forcing.intervals, FEWEST_INTERVALS)
        return np.tile(self._forcing.widths(count, value) / turns, turns)

    def _prepare(self, work: Work, z: Floats, like: Cycle) -> None:
        self._turns = self.turns(like)
        self._set_phases(work, is_by_rule=False)
        Collocation._prepare(self, work, z, like)
        if work.rules.any():
            self._set_phases(work)

    def _set_phases(self, work: Work, is_by_rule: bool = True) -> None:
        times = self._turns * node_times(work.widths)
        times[0] += SUM_ROUNDING  # on the far side of a jump
        if is_by_rule:
            shifts = (layout.RULE_POINTS[layout.RADAU] - layout.NODES[1:] - SUM_ROUNDING)[:, None]
            times[1:] += shifts * self._turns * work.widths * work.rules[: len(work.widths)]
        work.inputs[:, :, -1] = times % 1

    def solve(
        self, widths: Floats, guess: Floats, normal: Floats, like: Cycle, tolerance: float = FINE,
        patience: int = 2, slides: bool = False,
    ) -> Cycle:  # fmt: skip
        """A mesh that `slides` moves with the pulses, or no step could be longer than one."""
        if not (slides and self.may_slide):
            cycle = super().solve(widths, guess, normal, like, tolerance, patience)
            return self._with_invaders_resolved(cycle, normal, tolerance)
        value, turns = guess.item(PARAMETER), self.turns(like)
        if len(widths) == len(like.widths) and value != like.value:
            # A predicted mesh is near the exact one, but not within the width of a pulse.
            exact = carried(self._forcing, like.widths, turns, like.value, value)
            if widths is like.widths or np.allclose(widths, exact, rtol=_PREDICTED, atol=0):
                widths = exact
        self._motion = motion = motion_of(self._forcing, widths, turns, value, like.scale.item(-1))
        try:
            cycle = super().solve(widths, guess, normal, like, tolerance, patience)
        finally:
            self._motion = None
        cycle.widths, cycle.slides = motion.widths_at(cycle.value), True
        cycle.tangent[-1, STRETCH] = cycle.tangent[PARAMETER] * motion.slopes / cycle.widths
        return self._with_invaders_resolved(cycle, normal, tolerance)

    def part_way(self, a: Cycle, b: Cycle, s: float) -> Cycle:
        """No blend of two orbits is near one, unless their pulses lie in matching intervals."""
        if not self.may_slide:
            return super().part_way(a, b, s)
        turns, chord = self.turns(b), b.chord
        if chord is None:
            widths = carried(self._forcing, b.widths, turns, b.value, a.value)
            chord = Chord(a.on(widths)[0], widths, b.z, b.widths)
        normal = chord.last - chord.first
        guess = chord.first + s * normal
        ends = chord.last.item(PARAMETER), guess.item(PARAMETER)
        widths = carried(self._forcing, chord.last_widths, turns, *ends)
        like = a if a.amplitude > b.amplitude else b
        cycle = self.solve(widths, guess, normal, like, FINE, 5, slides=True)
        cycle.chord = chord._replace(last=cycle.z, last_widths=cycle.widths)
        return cycle

    def _move_mesh(self, work: Work, z: Floats) -> None:
        if self._motion:
            work.widths[:] = self._motion.widths_at(z.item(PARAMETER))
            self._set_phases(work)

    def _linearise(self, work: Work, z: Floats) -> None:
        """On a sliding mesh, the derivative by the parameter is that along the mesh's motion."""
        if not self._motion:
            return super()._linearise(work, z)
        ahead, nudge, changes = z.copy(), self._motion.nudge, []
        ahead[PARAMETER] += nudge
        rates = work.rates[:, :, 1:, : len(work.widths)]
        for orbit in (ahead, z):
            self._move_mesh(work, orbit)
            corrector.evaluate(work, orbit, 1, 5)
            changes.append(rates[:, -1] * work.widths)
        rates[:, self.size] = (changes[0] - changes[1]) / work.widths * (work.scale[-1] / nudge)
        return intervals.condense(work)

    def _with_invaders_resolved(self, cycle: Cycle, normal: Floats, tolerance: float) -> Cycle:
        """If a pulse has moved off the mesh, take the invaders' multipliers from one that fits.

        The orbit itself does not show such a loss, if only they feel the pulse.
        """
        if not (self._forcing.seasons.movers and self.absent_blocks and self._is_coarse(cycle)):
            return cycle
        widths = self._fitted(cycle, self.intervals_for(cycle.shares.sum()))
        z, across = cycle.on(widths, cycle.z, normal)
        if self._is_coarse(other := super().solve(widths, z, across, cycle, tolerance)):
            raise Unsolved
        own = len(self.blocks[0])
        cycle.logs[own:], cycle.angles[own:] = other.logs[own:], other.angles[own:]
        cycle.log_errors[own:] = other.log_errors[own:]
        return cycle

    def _is_coarse(self, orbit: MeshOrbit) -> bool:
        return bool(self._loads(orbit.widths, self.turns(orbit), orbit.value).max() > _MOST_LOAD)

    def _edges(self, turns: int) -> Floats:
        inner = self._forcing.edges[:-1] + np.arange(turns)[:, None]
        return np.append(inner.ravel(), turns) / turns

    def _fits_edges(self, orbit: MeshOrbit) -> bool:
        if len(self._forcing.edges) == 2:
            return True
        points, edges = np.append(0.0, orbit.widths.cumsum()), self._edges(self.turns(orbit))
        return bool(abs(points[:, None] - edges).min(axis=0).max() < SUM_ROUNDING)

    def is_fine_enough(self, orbit: MeshOrbit) -> bool:
        return super().is_fine_enough(orbit) and self._fits_edges(orbit)

    def _cells_before(self, times: Floats, turns: int, value: float) -> Floats:
        """How many of the intervals that the forcing needs have gone by, at these times."""
        ends = self._forcing.ends(value)
        whole, phases = np.divmod(turns * times, 1.0)
        return np.asarray(whole * (len(ends) - 1) + np.interp(phases, ends, np.arange(len(ends))))

    def _loads(self, widths: Floats, turns: int, value: float) -> Floats:
        """How many intervals the forcing needs for each of these."""
        if count := self._forcing.even_count:
            return turns * count * (1 - 1 / LANES) * widths
        cells = self._cells_before(np.append(0.0, widths.cumsum()), turns, value)
        return np.diff(cells) * (1 - 1 / LANES)

    def _fitted(self, orbit: MeshOrbit, count: int) -> Floats:
        """So many widths that share out the needs. Those of a pulse lie where the pulse does."""
        turns, value = self.turns(orbit), orbit.value
        own = np.append(0.0, orbit.widths.cumsum())
        points = np.union1d(own, np.tile(self._forcing.widths(1, value) / turns, turns).cumsum())
        loads = np.diff(self._cells_before(points, turns, value)) * (1 - 1 / LANES)
        rest = np.maximum(orbit.shares - self._loads(orbit.widths, turns, value), 0.0)
        shares = loads + np.diff(np.interp(points, own, np.append(0.0, rest.cumsum())))
        return equidistributed(np.diff(points), shares, count)

    def next_mesh(self, orbit: MeshOrbit) -> Floats:
        """The next mesh, with a point at each jump of the forcing."""
        if isinstance(orbit, Cycle) and orbit.slides and self.is_fine_enough(orbit):
            return orbit.widths  # so that the two ends of a step match
        widths = super().next_mesh(orbit)
        if widths is not orbit.widths and not self._forcing.even_count:
            widths = self._fitted(orbit, len(widths))
        if len(self._forcing.edges) == 2 or (widths is orbit.widths and self._fits_edges(orbit)):
            return widths
        edges, points = self._edges(self.turns(orbit)), np.append(0.0, widths.cumsum())
        places = np.interp(edges, points, range(len(points)))
        counts = np.maximum(np.diff(places.round()), 1).astype(int)
        numbers = np.interp(range(counts.sum() + 1), np.append(0, counts.cumsum()), places)
        return np.diff(np.interp(numbers, range(len(points)), points))

    def assess(
        self, work: Work, z: Floats, report: Floats, tangent: Floats, shares: Floats
    ) -> None:
        self._move_mesh(work, z)
        super().assess(work, z, report, tangent, shares)
        # An invader may feel a forcing that the orbit hardly shows.
        least = self._loads(work.widths, self._turns, z.item(PARAMETER))
        MeshOrbit(work.widths, z, tangent, report, shares).needs(least)
        self._set_size(z, report)

    def unsolved(self, widths: Floats, z: Floats) -> Cycle:
        cycle = super().unsolved(widths, z)
        self._set_size(z, cycle.report)
        return cycle

    def _set_size(self, z: Floats, report: Floats) -> None:
        """Raise a small amplitude that is due to a weak forcing, not to an equilibrium nearby."""
        if report.item(SUMMARY, AMPLITUDE) >= FULL_AMPLITUDE:
            return
        face, sample = self.face, self.face.new_sample()
        sample[POINT] = centre = self.points(z[:-1, 0].mean(axis=1), z.item(PARAMETER))
        size = FULL_AMPLITUDE
        if face.is_equilibrium_near(sample):
            size = min(size, self.field.distance(centre, sample[POINT]))
        report[SUMMARY, AMPLITUDE] = max(report[SUMMARY, AMPLITUDE], size)

    def evidence(self, cycles: Sequence[MeshOrbit]) -> Evidence:
        evidence = super().evidence(cycles)
        phases = [self.turns(c) * node_times(c.widths)[1, c.widths.argmax()] % 1 for c in cycles]
        return evidence._replace(inputs=self.field.at_phases(evidence.inputs, np.array(phases)))
