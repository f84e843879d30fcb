"""What a segment of a trajectory is settling on, solved for exactly."""

import itertools
from collections.abc import Callable

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.equilibria.at_value import solution_from
from bifur.continuation.faces import Face
from bifur.continuation.field import RARE
from bifur.continuation.orbits.collocation import Collocation, Unsolved, collocation_on
from bifur.continuation.orbits.conversion import solution_of
from bifur.continuation.orbits.cycle import Cycle, node_times
from bifur.continuation.orbits.discretisation import MAX_VARIABLES
from bifur.continuation.orbits.starts import from_guess, halved
from bifur.kernels.orbits.lanes import LANES
from bifur.kernels.orbits.layout import NODES
from bifur.kernels.samples import GROWTH, NOISE, POINT
from bifur.model.specification import tidy_period
from bifur.results.settings import Settings
from bifur.results.solutions import Solution
from bifur.simulation.segment import Segment
from bifur.simulation.strobes import LEAST_SWING, SLACK_OF_A_REPEAT, returns
from bifur.tolerances import HALF_THE_DIGITS

# It is told the work of solving for a cycle, in steps of a run.
Spend = Callable[[float], None]
# In scaled terms: so near to something stable, or to where it was, a trajectory is solved for.
_RETURN = 2e-3
# So many periods at which a driven run repeats are tried, since it may be near a halved cycle.
_TRIES = 3
# Shares of the longest delay, at which a run is compared with itself too.
_EARLIER = (0.43, 1.0)
# Fewer steps than this cannot outline a turn.
_FEWEST_STEPS = 20
# Relative. A smaller swing is taken for the integrator's error around a steady state.
SWING_OF_NOISE = 1e-5
# The first mesh: from 32 to 480 intervals, in the groups that the linear solver takes at once.
STEPS_PER_INTERVAL, _MESH_GROUPS = 2, (4, 60)
# Of the amplitude, and well above the mesh's error. Parts that differ by less are one turn again.
_SAME_TURN, _PRIMES = 1e-4, (2, 3, 5, 7, 11, 13)
# Relative. If solving changes the amplitude by more, the trajectory was not yet on this cycle.
_SAME_AMPLITUDE = 0.05


def attractor_of(home: Face, segment: Segment, spend: Spend | None) -> Solution | None:
    """The stable solution that the segment ends near. `home` is the face of the run's start;
    stability across that does not matter to it. Without `spend`, it looks for equilibria only."""
    late = segment.points[len(segment.points) // 2 :]
    is_common = np.abs(late[:, :-1]).max(axis=0) > RARE * home.field.state_floor
    faces = dict.fromkeys([home.faces.holding(np.flatnonzero(is_common).tolist()), home])
    found = (
        _equilibrium(home, face, segment) or _cycle(home, face, segment, spend) for face in faces
    )
    return next(filter(None, found), None)


def period_of(face: Face, segment: Segment, turns: int) -> float | None:
    """The period of a segment that repeats itself within so many turns."""
    if not face.dynamics.collocation.trivial_multipliers:
        count = next(returns(face, segment, turns, SWING_OF_NOISE), None)
        if count == 1 and not face.dynamics.collocation.has_mesh_error:
            return None  # one step of a map is a fixed point
        return count and tidy_period(count * face.system.base_period(segment.points.item(0, -1)))
    back = _last_return(face, segment, turns)
    return None if back is None else float(segment.times[-1] - back[1])


def _longest_delay(face: Face, segment: Segment) -> float:
    lags = face.system.lags
    lengths = lags.lengths(segment.points.item(0, -1))[0][lags.of(face.present)] if lags else ()
    return float(max(lengths, default=0.0))


def _equilibrium(home: Face, face: Face, segment: Segment) -> Solution | None:
    """The equilibrium that it ends near. With delays, its past must be near that too."""
    u, since = segment.points[-1], segment.times[-1] - _longest_delay(home, segment)
    sample, normal = face.new_sample(), np.eye(len(u))[-1]
    sample[POINT] = u
    face.project(sample[POINT])
    if not (
        face.correct(sample, normal) and face.fill_spectrum(sample) and face.admits(sample[POINT])
    ):
        return None
    if not face.holds_still(sample[POINT]) or face.face_under(sample[POINT]).is_singular:
        return None
    slots = [k for k in range(len(u) - 1) if face.block_of[k][0] in home.present]
    distance = face.field.distance(sample[POINT], u)
    attracts = (sample[GROWTH, slots] < -sample[NOISE, slots]).all()
    if distance > _RETURN or not (attracts or (sample[POINT] == u).all()):
        return None
    recent = segment.points[max(segment.times.searchsorted(since, "right") - 1, 0) :]
    is_still = (abs(recent - sample[POINT]) <= _RETURN * face.field.scale(sample[POINT])).all()
    return solution_from(face, sample) if is_still else None


def _with_past(x: Floats, times: Floats, delay: float) -> Floats:
    """The states with columns for earlier times, since the present alone shows no return."""
    from scipy.interpolate import CubicSpline

    is_later = np.append(True, np.diff(times) > 0)
    path = CubicSpline(times[is_later], x[is_later])
    return np.hstack([x, *(path(np.maximum(times - s * delay, times[0])) for s in _EARLIER)])


def _last_return(face: Face, segment: Segment, turns: int) -> tuple[int, float] | None:
    """The latest step in which it passed its last point in the same direction, and the time."""
    x, times = segment.points[:, list(face.present)], segment.times
    if len(x) < _FEWEST_STEPS or not np.isfinite(x).all():
        return None
    if delay := _longest_delay(face, segment):
        x = _with_past(x, times, delay)
    if not ((extent := np.ptp(x[len(x) // 2 :], axis=0)) > SWING_OF_NOISE * np.abs(x[-1])).any():
        return None
    size = np.abs(x[-1]) + extent + np.resize(face.field.floor[list(face.present)], len(extent))
    offsets = (x - x[-1]) / (extent + LEAST_SWING * size * (extent / size).max())
    heights = offsets @ -offsets[-2]
    steps = np.flatnonzero((heights[1:-3] < 0) & (heights[2:-2] >= 0))[::-1][
        :turns, None
    ] + np.arange(4)
    # A chord would cut the corner by more than the runs differ, so a cubic places each crossing.
    lengths = (times[steps[:, 2]] - times[steps[:, 1]])[:, None]
    nodes, rises = (times[steps] - times[steps[:, [1]]]) / lengths, heights[steps]
    shares = rises[:, 1] / (rises[:, 1] - rises[:, 2])
    for _ in range(3):
        weights = _lagrange(nodes, shares)
        shares = shares - (weights * rises).sum(axis=1) / (rises[:, 2] - rises[:, 1])
    gaps = np.abs((weights[:, :, None] * offsets[steps]).sum(axis=1)).max(axis=1, initial=0.0)
    for k in np.flatnonzero(gaps < _RETURN).tolist():
        # Chaos comes back too, but seldom twice in a row.
        if len(gaps) == 1 or (
            2 * k + 1 < len(gaps) and gaps[2 * k + 1] < SLACK_OF_A_REPEAT * _RETURN
        ):
            return int(steps[k, 1]), float(times[steps[k, 1]] + shares[k] * lengths[k, 0])
    return None


def _lagrange(nodes: Floats, at: Floats) -> Floats:
    """For each row of nodes, their weights in the polynomial's value."""
    is_own = np.eye(nodes.shape[1], dtype=bool)
    ratios = (at[:, None] - nodes)[:, None, :] / (nodes[:, :, None] - nodes[:, None, :])
    return np.asarray(np.where(is_own, 1.0, ratios).prod(axis=2))


def _cycle(home: Face, face: Face, segment: Segment, spend: Spend | None) -> Solution | None:
    if not spend or not face.dynamics.least_for_cycles <= len(face.present) <= MAX_VARIABLES:
        return None
    for first, last, time in _last_turns(face, segment):
        problem, guess = cycle_guess(face, segment, slice(first, last + 1), time)
        found = guess and _attracting_cycle(home, problem, guess)
        spend(problem.spent * face.dynamics.cycle_cost)
        if found:
            return found
    return None


def _last_turns(face: Face, segment: Segment) -> list[tuple[int, int, float]]:
    """The first and last row of each stretch that may be a cycle, and the time of its start."""
    problem = face.dynamics.collocation
    if problem.trivial_multipliers:
        back = _last_return(face, segment, problem.most_turns)
        return [(back[0], len(segment.times) - 1, back[1])] if back else []
    rows, counts = segment.strobes.tolist(), returns(face, segment, problem.most_turns, _RETURN)
    counts = (k for k in counts if k > 1 or problem.has_mesh_error)  # one step is a fixed point
    return [
        (rows[-1 - k], rows[-1], segment.times[rows[-1 - k]])
        for k in itertools.islice(counts, _TRIES)
    ]


def cycle_guess(
    face: Face, segment: Segment, rows: slice, start: float
) -> tuple[Collocation, Cycle | None]:
    times, points = segment.times[rows] - start, segment.points[rows].copy()
    face.project(points)
    problem = collocation_on(face, points, Settings())
    # Steps may be lost in the rounding of so late a time.
    if not ((np.diff(times) > 0).all() and times[0] <= 0 < times[1]):
        return problem, None
    coordinates = problem.packed(np.stack([points, points]), 1.0, 0.0)[:-1, 0]
    for row, i in enumerate(face.present):  # a dip may be deeper than any number
        if problem.signs[row] and i in segment.logarithms:
            coordinates[row] = segment.coordinates[rows, segment.logarithms[i]]
    if not problem.has_mesh_error:
        widths, nodes = np.diff(times) / times[-1], coordinates[:, None, :-1]
    else:
        from scipy.interpolate import CubicSpline

        # The integrator's steps are a good first mesh.
        count = LANES * int(np.clip(len(times) // (STEPS_PER_INTERVAL * LANES), *_MESH_GROUPS))
        first = times[0] / (times[0] - times[1])
        edges = np.interp(np.linspace(first, len(times) - 1, count + 1), range(len(times)), times)
        widths = np.diff(edges) / times[-1]
        nodes = CubicSpline(times, coordinates, axis=1)(times[-1] * node_times(widths))
    z = problem.packed(
        np.ones((len(NODES), len(widths), points.shape[1])), times[-1], points[0, -1]
    )
    z[:-1] = nodes
    return problem, problem.unsolved(widths, z)


def _attracting_cycle(home: Face, problem: Collocation, guess: Cycle) -> Solution | None:
    if guess.amplitude < SWING_OF_NOISE:
        return None
    try:
        cycle = from_guess(problem, guess).first
        while (
            problem.may_halve(cycle) and cycle.half_turn_difference() < _SAME_TURN * cycle.amplitude
        ):
            cycle = from_guess(problem, halved(problem, cycle)).first
    except Unsolved:
        return None
    slots = [
        k for k in range(len(cycle.logs)) if set(problem.slot_variables(k)) <= set(home.present)
    ]
    shifted = (
        cycle.on(cycle.widths, shift=1 / k)[0] for k in _PRIMES if problem.may_repeat(cycle, k)
    )
    is_repeated = any(cycle.norm(z - cycle.z) < _SAME_TURN * cycle.amplitude for z in shifted)
    # A multiplier so near to 1 may be that of a neutral family, as round a centre.
    does_not_attract = any(cycle.logs[k] > -HALF_THE_DIGITS or not cycle.side(k) for k in slots)
    is_another_orbit = abs(cycle.amplitude - guess.amplitude) > _SAME_AMPLITUDE * guess.amplitude
    if is_repeated or does_not_attract or is_another_orbit:
        return None
    return solution_of(problem, cycle)
