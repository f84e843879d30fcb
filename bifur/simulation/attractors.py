"""What a piece of a trajectory is settling on, solved for exactly."""

import numpy as np
from scipy.interpolate import CubicSpline

from bifur.arrays import Floats
from bifur.continuation.equilibria.at_value import solution_from
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Face
from bifur.continuation.orbits.collocation import Collocation, Unsolved
from bifur.continuation.orbits.conversion import cycle_name, solution_of
from bifur.continuation.orbits.cycle import node_times
from bifur.continuation.orbits.discretisation import MAX_VARIABLES, logarithmic_signs
from bifur.continuation.orbits.starts import from_guess
from bifur.kernels.orbits.lanes import LANES
from bifur.kernels.orbits.layout import NODES
from bifur.kernels.samples import GROWTH, NOISE, POINT
from bifur.results.diagram_record import Solution
from bifur.results.settings import Settings
from bifur.results.stops import Stop
from bifur.simulation.integration import Piece

# In scaled terms. So near to something stable, a trajectory has arrived.
_NEAR = 2e-3
_MAX_TURNS = 16
# Of a variable's floor. One that stays below may be dying out, so its absence is tried first.
_RARE = 1e-4
# Fewer steps than this cannot outline a turn.
_FEWEST_STEPS = 20
# Relative. A smaller swing is taken for the integrator's error around a steady state.
_STILL = 1e-5
# Of a variable's floor: the extent given to a constant one, so that its rounding does not count.
_FLAT = 1e-9
# The first mesh: from 32 to 320 intervals, in the groups that the linear solver takes at once.
_STEPS_PER_INTERVAL, _MESH_GROUPS = 3, (4, 40)
# Of the amplitude, and well above the mesh's error. Halves that differ by less are one turn twice.
_SAME_TURN = 1e-4
# A logarithm of a multiplier so near to zero may be that of a neutral family, as round a centre.
_NEUTRAL = 1e-8
# Relative. If solving changes the amplitude by more, the trajectory was not yet on this cycle.
_SAME_AMPLITUDE = 0.05


def attractor_of(home: Face, piece: Piece) -> Solution | None:
    """`home` is the face of the start. Stability across it does not matter to this trajectory."""
    late = piece.points[len(piece.points) // 2 :]
    is_common = np.abs(late[:, :-1]).max(axis=0) > _RARE * home.field.floor[:-2]
    faces = dict.fromkeys([home.faces.holding(np.flatnonzero(is_common).tolist()), home])
    found = (
        _equilibrium(home, face, piece.points[-1]) or _cycle(home, face, piece) for face in faces
    )
    return next(filter(None, found), None)


def _equilibrium(home: Face, face: Face, u: Floats) -> Solution | None:
    sample, normal = face.new_sample(), np.eye(len(u))[-1]
    sample[POINT] = u
    face.project(sample[POINT])
    if not (
        face.correct(sample, normal) and face.fill_spectrum(sample) and face.admits(sample[POINT])
    ):
        return None
    slots = [k for k in range(len(u) - 1) if face.block_of[k][0] in home.present]
    distance = face.field.distance(sample[POINT], u)
    attracts = (sample[GROWTH, slots] < -sample[NOISE, slots]).all()
    if distance > _NEAR or not (attracts or (sample[POINT] == u).all()):
        return None
    name = face.system.name_where(face.system.states(sample[POINT]))
    return solution_from(Curve(face, sample[None], (Stop.RANGE, Stop.RANGE)), name, sample)


def _last_return(face: Face, piece: Piece) -> int | None:
    """The latest step at which it passed its last point in the same direction."""
    x = piece.points[:, list(face.present)]
    extent = np.ptp(x[len(x) // 2 :], axis=0)
    is_moving = (extent > _STILL * np.abs(x[-1])).any()
    if len(x) < _FEWEST_STEPS or not is_moving:
        return None
    offsets = (x - x[-1]) / (extent + _FLAT * face.field.floor[list(face.present)])
    heights = offsets @ -offsets[-2]
    for k in np.flatnonzero((heights[:-3] < 0) & (heights[1:-2] >= 0))[::-1][:_MAX_TURNS]:
        share = heights[k] / (heights[k] - heights[k + 1])
        if np.abs((1 - share) * offsets[k] + share * offsets[k + 1]).max() < _NEAR:
            return int(k)
    return None


def _cycle(home: Face, face: Face, piece: Piece) -> Solution | None:
    if not 2 <= len(face.present) <= MAX_VARIABLES or (first := _last_return(face, piece)) is None:
        return None
    times, points = piece.times[first:], piece.points[first:].copy()
    points[:, face.equations.places < 0] = 0.0
    problem = Collocation(face, logarithmic_signs(face, points), Settings())
    # The integrator's steps are a good first mesh.
    count = LANES * int(np.clip(len(times) // (_STEPS_PER_INTERVAL * LANES), *_MESH_GROUPS))
    edges = np.interp(np.linspace(0, len(times) - 1, count + 1), range(len(times)), times)
    period, widths = times[-1] - times[0], np.diff(edges) / (times[-1] - times[0])
    coordinates = problem.packed(np.stack([points, points]), 1.0, 0.0)[:-1, 0]
    z = problem.packed(np.ones((len(NODES), count, points.shape[1])), period, points[0, -1])
    z[:-1] = CubicSpline(times, coordinates, axis=1)(times[0] + period * node_times(widths))
    try:
        guess = problem.unsolved(widths, z)
        cycle = from_guess(problem, guess).first
    except Unsolved:
        return None
    slots = [
        k for k in range(len(cycle.logs)) if set(problem.slot_variables(k)) <= set(home.present)
    ]
    is_twice = cycle.half_turn_difference() < _SAME_TURN * cycle.amplitude
    does_not_attract = max(cycle.logs[k] for k in slots) > -_NEUTRAL
    is_another_orbit = abs(cycle.amplitude / guess.amplitude - 1) > _SAME_AMPLITUDE
    if is_twice or does_not_attract or is_another_orbit:
        return None
    return solution_of(problem, cycle_name(problem), cycle)
