"""Whether two solutions are the same set of states. Only the registry of a diagram asks this.

Equilibria are compared as points, and cycles as orbits after the best shift in time. Chaos, tori
and cycles without an orbit are compared by samples of where they spend their time, and heteroclinic
cycles by their saddles. The extremes are a quick first test.
"""

import math

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.system import System
from bifur.results.kinds import SELF_TIMED
from bifur.results.solutions import Orbit, Solution
from bifur.simulation.peaks import SAMPLE_SIZE, peaks_of_cycle, spread_rows
from bifur.simulation.targets import ROUGHLY, box_of, reach_of
from bifur.tolerances import SAME

# Relative: two solutions of one cycle agree so well, though a multiplier near 1 magnifies errors.
SAME_CYCLE = 3e-3
# Of a variable's size: the error of a spline through the nodes of an orbit.
_SPLINE_ERROR = 3e-4
# Attractors that coexist have no state in common, so samples that share this much are of one.
_SHARED = 0.1
# In doublings: runs give the period of one cycle so well.
_SAME_PERIOD = 0.03
# So many states of one sample are sought in the other.
_TESTED = 50


def are_same(system: System, a: Solution, b: Solution, tolerance: float = SAME_CYCLE) -> bool:
    """Whether two solutions at one value are the same. `tolerance` is for cycles with orbits."""
    if a.kind != b.kind:
        return False
    if a.orbit and b.orbit:
        return _are_same_orbits(system, a, b, tolerance)
    if a.kind == "equilibrium" and not (a.approximate or b.approximate):
        return system.field.distance(*(system.point(s.state, a.value) for s in (a, b))) < SAME
    boxes = np.vstack([box_of(system, a), box_of(system, b)])
    reach = reach_of(system, boxes.min(axis=0), boxes.max(axis=0))
    if a.kind == "equilibrium":  # beside a zero eigenvalue, a run stops short
        return bool((abs(boxes[0] - boxes[2]) < reach).all())
    if a.kind == "cycle" and period_gap(a, b) > _SAME_PERIOD:
        return False
    return _overlap(a, _sample(system, a) / reach, _sample(system, b) / reach) >= _SHARED


def period_gap(a: Solution, b: Solution) -> float:
    """By how many doublings their periods differ; 0 unless both are known.

    That of a cycle with deep dips, which has no exponents, is only a rough guess.
    """
    if not (a.period and b.period and len(a.exponents) and len(b.exponents)):
        return 0.0
    return abs(math.log2(a.period / b.period))


def are_of_one_sort(a: Solution, b: Solution) -> bool:
    """Whether they are of one family, with periods less than halfway to a doubling apart."""
    return a.identity.family == b.identity.family and period_gap(a, b) < 0.5


def resemblance(system: System, a: Solution, b: Solution) -> float:
    """How alike two attractors at neighbouring values are, from 0 to 1.

    Their shapes are compared, each within its own box. It is 0 unless the boxes overlap by half.
    """
    if not are_of_one_sort(a, b):
        return 0.0
    if a.kind == "equilibrium" and a.identity.on_branch:
        return float(a.identity == b.identity)
    boxes = box_of(system, a), box_of(system, b)
    whole, sizes = np.ptp(np.vstack(boxes), axis=0), abs(np.vstack(boxes)).max(axis=0)
    # A variable that does not swing may still move with the parameter.
    allowed = 0.5 * whole + ROUGHLY * reach_of(system, 0 * sizes, sizes)
    if (abs(boxes[0] - boxes[1]).sum(axis=0) > allowed).any():
        return 0.0
    first, second = (
        (_sample(system, solution) - box.mean(axis=0)) / (2 * reach_of(system, *box))
        for solution, box in zip((a, b), boxes, strict=True)
    )
    return _overlap(a, first, second)


def _sample(system: System, solution: Solution) -> Floats:
    """Rows of kept variables, at which it is again and again."""
    if solution.kind == "heteroclinic-cycle":
        rows = [[saddle[x] for x in system.names] for saddle in solution.saddles or []]
        return np.reshape(rows, (-1, len(system.names)))
    peaks = peaks_of_cycle(system, solution) if solution.orbit else solution.peaks
    if peaks is None or not len(peaks):
        return system.point(solution.state, solution.value)[None, :-1]
    return spread_rows(peaks[:, 1:], SAMPLE_SIZE)[:, system.kept]


def _overlap(like: Solution, a: Floats, b: Floats) -> float:
    """The lesser of the shares of two samples that the other has too. States that differ by less
    than 1 are the same."""
    from scipy.spatial.distance import cdist

    if like.kind == "heteroclinic-cycle":  # a run may not have been all the way round
        is_near = cdist(a, b, "chebyshev") < 1
        return float(is_near.any(axis=0).all() or is_near.any(axis=1).all())
    shares = []
    for own, other in (a, b), (b, a):
        nearest = cdist(spread_rows(own, _TESTED), other, "chebyshev").min(axis=1)
        # A sample of an attractor of many dimensions is sparse.
        spacing = 0.0
        if like.kind != "cycle" and len(other) > 1:
            gaps = cdist(spread_rows(other, _TESTED), other, "chebyshev")
            spacing = np.median(np.partition(gaps, 1)[:, 1])
        shares.append((nearest < 1 + spacing).mean())
        if not shares[-1]:
            break
    return float(min(shares))


def _are_same_orbits(system: System, a: Solution, b: Solution, tolerance: float) -> bool:
    assert a.orbit and b.orbit
    box, period = box_of(system, a), a.orbit.times[-1]
    sizes = abs(box).max(axis=0) + SAME * system.field.state_floor
    has_same_box = (abs(box_of(system, b) - box) <= tolerance * sizes).all()
    if not has_same_box or abs(b.orbit.times[-1] - period) > tolerance * period:
        return False
    own, other = (_Waveform(orbit, system.names, sizes) for orbit in (a.orbit, b.orbit))
    if a.dynamics in SELF_TIMED:
        shifts, slack = other.shifts_to(own), tolerance
    else:
        turns = max(round(period / system.base_period(a.value)), 1)
        shifts, slack = np.arange(turns) / turns, 0.0
    allowed = max(tolerance, _SPLINE_ERROR)
    return any(other.gap_to(own, shift, slack) <= allowed for shift in shifts)


class _Waveform:
    """A cycle's scaled states, as a function of the share of its period that has gone."""

    def __init__(self, orbit: Orbit, names: list[str], sizes: Floats) -> None:
        from scipy.interpolate import CubicSpline

        # The steps of a very long orbit may be lost in the rounding of its time.
        self.phases, rows = np.unique(orbit.times / orbit.times[-1], return_index=True)
        self.states = np.column_stack([orbit.states[x][rows] for x in names]) / sizes
        self.states[-1] = self.states[0]
        self.at = CubicSpline(self.phases, self.states, bc_type="periodic")

    def shifts_to(self, other: "_Waveform") -> Floats:
        """The shifts at which it passes the other's fastest state, in the same direction."""
        speeds = other.at(other.phases, 1)
        row, i = np.unravel_index(abs(speeds).argmax(), speeds.shape)
        heights = (self.states[:, i] - other.states[row, i]) * np.sign(speeds[row, i])
        steps = np.flatnonzero((heights[:-1] <= 0) & (heights[1:] >= 0))
        first, last = self.phases[steps], self.phases[steps + 1]
        phases = 0.5 * (first + last)
        for _ in range(4):  # Newton's method
            misses = self.at(phases)[:, i] - other.states[row, i]
            phases = np.clip(phases - np.nan_to_num(misses / self.at(phases, 1)[:, i]), first, last)
        return np.append(phases - other.phases[row], 0.0)

    def gap_to(self, other: "_Waveform", shift: float, slack: float) -> float:
        """How far the other's states are from those that it has within `slack` of their phases.
        Without that, a small error in the time of a jump would count as a large one."""
        starts = (other.phases + shift - slack) % 1
        ends = self.at(starts), self.at(starts + 2 * slack)
        low, high = np.minimum(*ends), np.maximum(*ends)
        twice = np.append(self.phases, self.phases + 1)
        firsts, lasts = twice.searchsorted(starts), twice.searchsorted(starts + 2 * slack)
        # The extremes at the nodes between: `reduceat` has them in every other row.
        rows, states = lasts > firsts, np.vstack([self.states, self.states])
        bounds = np.column_stack([firsts, lasts])[rows].ravel()
        low[rows] = np.minimum(low[rows], np.minimum.reduceat(states, bounds)[::2])
        high[rows] = np.maximum(high[rows], np.maximum.reduceat(states, bounds)[::2])
        return float(np.maximum(low - other.states, other.states - high).max())
