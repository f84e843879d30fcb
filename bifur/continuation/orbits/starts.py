"""The first orbit of a branch, and the direction in which it leaves."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Complexes, Floats
from bifur.continuation.delayed_spectrum import Linearised
from bifur.continuation.faces import Face, Faces
from bifur.continuation.field import RARE
from bifur.continuation.orbits.collocation import (
    FINE,
    NEAR_SINGULAR,
    Collocation,
    Unsolved,
    collocation_on,
)
from bifur.continuation.orbits.cycle import COLLAPSED, FIRST_AMPLITUDE, Cycle, node_times
from bifur.continuation.orbits.cycle_events import CycleEvent
from bifur.continuation.orbits.discretisation import FEWEST_INTERVALS
from bifur.continuation.orbits.driven import DrivenCollocation
from bifur.continuation.symmetry import axes, symmetries_at
from bifur.continuation.system import System
from bifur.kernels.orbits.layout import LOG_PERIOD, PARAMETER, PERIOD_AND_PARAMETER, SCALARS
from bifur.kernels.rates import LOWEST_LOG
from bifur.kernels.samples import FREQUENCY, GROWTH, POINT
from bifur.results.settings import Settings
from bifur.tolerances import LOCATED, SAME

# The scaled sizes of a first step. The first that works is taken.
_OFFSETS = (FIRST_AMPLITUDE, 3e-4, 3e-5, 3e-6, 3e-7, 3e-8, 3e-9)
# The same where a symmetry repeats the critical multiplier. Only terms of high order may tell the
# branches apart, so the first is taken at which no multiplier is still 1.
_WIDE_OFFSETS = (FIRST_AMPLITUDE, 0.01, 0.02, 0.04, 0.08, 0.15, 0.25)
# Four like cells give 27 branches at a Hopf point.
_MOST_AXES = 32
# How far a multiplier may have moved from 1 in that step.
_STILL_CRITICAL = 0.1
# In floors: an invader so rare that it feeds back nothing.
_NEGLIGIBLE = 1e-150
# In first steps: how far the corrector may move the guess. It goes much further where the branch
# leaves at a slant, as at a transcritical point.
_STRAY, _SLANTED_STRAY = 0.1, 30
# In radians. The cycles then last over about its fourth power in the parameter.
_IN_STEP = 0.02
# Of a first step, which may change the parameter far more than the orbit: a smaller amplitude is
# that of an equilibrium.
_CONSTANT = 1e-3


class LeftOut(Unsolved):
    """Not all the branches that a symmetry gives could be started."""


class Start(NamedTuple):
    """A branch's first orbit, the special one that it leaves, and the doublings behind it."""

    collocation: Collocation
    first: Cycle
    origin: Cycle | None = None
    doublings: int = 0
    is_doubled: bool = False


class _Departure(NamedTuple):
    """A special orbit, and a direction in which a branch leaves it."""

    collocation: Collocation
    origin: Cycle
    direction: Floats


def _step_off(collocation: Collocation, origin: Cycle, direction: Floats) -> Cycle:
    """The first orbit beside a special one, by the longest step that works."""
    direction, found = direction / origin.norm(direction), None
    for offset in (size for size in _OFFSETS if size > collocation.least_size):
        guess = origin.z + offset * direction
        try:
            found = collocation.solve(
                origin.widths, guess, direction, origin, NEAR_SINGULAR * offset, 4
            )
        except Unsolved:
            continue
        # A branch that bends at once may hide a fold within this step.
        is_driven = not collocation.trivial_multipliers
        may_slant = (origin.amplitude or is_driven) and offset < FIRST_AMPLITUDE
        # Deep in a cascade, the step may pass the next doubling too.
        is_near = not is_driven or min(abs(mu - 1) for mu in found.multipliers) < _STILL_CRITICAL
        if (
            is_near
            and origin.norm(found.z - guess) < (_SLANTED_STRAY if may_slant else _STRAY) * offset
        ):
            break
    if found is None:
        raise Unsolved
    return collocation.refined(found)


def _step_clear(collocation: Collocation, origin: Cycle, direction: Floats) -> Cycle:
    """The first orbit along an axis of symmetry, by the shortest step that leaves it regular."""
    unit, found = direction / origin.norm(direction), None
    low, high = collocation.face.system.span
    for offset in _WIDE_OFFSETS:
        guess = origin.z + offset * unit
        try:
            cycle = collocation.solve(origin.widths, guess, unit, origin, NEAR_SINGULAR, 4)
            cycle = collocation.refined(cycle, tolerance=NEAR_SINGULAR)
        except Unsolved:
            continue
        if cycle.distance_to(origin) > _SLANTED_STRAY * offset or not low < cycle.value < high:
            break
        found = cycle
        if not found.count_near(1, SAME):
            break
    return found or _step_off(collocation, origin, direction)


def _along_axes(
    departures: Sequence[_Departure], doublings: int = 0, is_doubled: bool = False
) -> Iterator[Start]:
    """A start for each. Raises at the end, if any is left out."""
    is_whole = len(departures) <= _MOST_AXES
    for collocation, origin, direction in departures[:_MOST_AXES]:
        try:
            first = _step_clear(collocation, origin, direction)
        except Unsolved:
            is_whole = False
        else:
            yield Start(collocation, first, origin, doublings, is_doubled)
    if not is_whole:
        raise LeftOut


def _axes_at(
    collocation: Collocation, origin: Cycle, critical: Floats, is_doubled: bool
) -> list[_Departure]:
    """The ways in which branches leave a repeated multiplier of 1, if symmetry gives any."""
    face, u = collocation.face, collocation.points(origin.z[:-1, 0, :1], origin.value)[0]
    orders = [np.append(o, len(o)) for o in symmetries_at(face.system, u, face.present)]
    lines = itertools.islice(
        axes(critical, orders, (1, -1) if is_doubled else (1,)), _MOST_AXES + 1
    )
    signs = (1,) if is_doubled else (1, -1)
    return [_Departure(collocation, origin, sign * line.real) for line in lines for sign in signs]


def critical_vector(system: System, u: Floats, omega: float) -> Complexes:
    """The eigenvector at a Hopf point: scaled, and of length 1."""
    field, scale = system.field, system.field.scale(u)[:-1]
    if system.lags:
        matrix = Linearised(system.lags, range(field.size)).at(u, scale).matrix(1j * omega)
        return np.asarray(np.linalg.svd(np.nan_to_num(matrix))[2][-1].conj())
    jacobian = np.nan_to_num(field.rates(u[None])[1][0, :, :-1]) * scale / scale[:, None]
    values, vectors = np.linalg.eig(jacobian)
    return np.asarray(vectors[:, np.argmin(np.abs(values - 1j * omega))], dtype=complex)


def is_beside_takens(system: System, u: Floats, omega: float) -> bool:
    """Whether all variables swing in step, so that the Hopf point's cycles are nearly lines."""
    vector = critical_vector(system, u, omega)
    if system.lags:  # a variable's past counts as a further one
        vector = np.append(vector, np.exp(-1j * omega * system.lags.lengths(u[-1])[0]))
        vector[system.field.size :] *= vector[system.lags.sources]
    swinging = vector[np.abs(vector) > LOCATED]
    return bool(np.abs(np.sin(np.angle(swinging / swinging[0]))).max() < _IN_STEP)


def from_hopf(faces: Faces, u: Floats, omega: float, settings: Settings) -> Start | None:
    """The start at a Hopf point; None if the cycles would leave the orthant."""
    if wave := _wave(faces, u, omega, critical_vector(faces.system, u, omega), settings):
        collocation, origin, direction = wave
        return Start(collocation, _step_off(collocation, origin, direction), origin)
    return None


def symmetric_vectors(system: System, u: Floats, omega: float) -> list[Complexes]:
    """The eigenvectors of the rotating and standing waves at a Hopf point with a repeated pair."""
    scale, orders = system.field.scale(u)[:-1], symmetries_at(system, u, range(system.field.size))
    lines = axes(critical_vector(system, u, omega) * scale, orders)
    vectors = (line / scale for line in itertools.islice(lines, _MOST_AXES + 1))
    return [vector / np.linalg.norm(vector) for vector in vectors]


def from_repeated_hopf(
    faces: Faces, u: Floats, omega: float, vectors: Sequence[Complexes], settings: Settings
) -> Iterator[Start]:
    """The starts along these eigenvectors."""
    waves = (_wave(faces, u, omega, vector, settings) for vector in vectors)
    return _along_axes([wave for wave in waves if wave])


def _wave(
    faces: Faces, u: Floats, omega: float, vector: Complexes, settings: Settings
) -> _Departure | None:
    """The way from a Hopf point along this eigenvector; None if it leaves the orthant."""
    system, scale = faces.system, faces.system.field.scale(u)[:-1]
    swings = np.abs(vector) > LOCATED
    if (swings & (u[:-1] == 0) & (system.signed == 0)).any():
        return None
    face = faces.holding(np.flatnonzero(swings | (u[:-1] != 0)).tolist())
    collocation = collocation_on(face, u[None], settings)
    count, rows = settings.intervals or FEWEST_INTERVALS, list(face.present)
    widths = np.full(count, 1 / count)
    origin = collocation.unsolved(
        widths, collocation.packed(np.tile(u, (5, count, 1)), math.tau / omega, u[-1])
    )
    relative = (vector * scale)[rows] / np.where(collocation.signs != 0, u[rows], 1.0)
    direction = np.zeros_like(origin.z)
    direction[:-1] = (relative[:, None, None] * np.exp(1j * math.tau * node_times(widths))).real
    return _Departure(collocation, origin, direction)


def moved(
    collocation: Collocation, cycle: Cycle, face: Face, invaders: dict[int, float]
) -> tuple[Collocation, Cycle]:
    """The same orbit on another face, with these constant values for new variables."""
    states = collocation.points(cycle.z[:-1], cycle.value)
    for i, value in invaders.items():
        states[..., i] = value
    other = collocation_on(face, states.reshape(-1, states.shape[-1]), collocation.settings)
    return other, other.unsolved(cycle.widths, other.packed(states, cycle.period, cycle.value))


def from_event(start: Start, event: CycleEvent, beside: Cycle) -> Iterator[Start]:
    """The branches that leave a period doubling or a branch point. `beside` is a neighbour."""
    collocation, cycle = start.collocation, event.cycle
    tangent = beside.on(cycle.widths, beside.tangent)[0]
    if event.invaders:
        face, system = collocation.face.widened(event.invaders), collocation.face.system
        is_population = [bool(system.powers[i]) or not system.signed[i] for i in event.invaders]
        if all(is_population):
            signs = (1, -1) if system.signed[event.invaders].all() else (1,)
            for sign in signs if event.kind != "period-doubling" else ():
                yield _invasion(collocation, cycle, face, sign, start.doublings)
            return
        old_rows = [face.unknowns.tolist().index(i) for i in collocation.face.unknowns]
        collocation, cycle = moved(collocation, cycle, face, {})
        tangent, narrow = np.zeros_like(cycle.z), tangent
        tangent[old_rows] = narrow
    widths, z, is_doubled = cycle.widths, cycle.z, event.kind == "period-doubling"
    if is_doubled:
        widths, z, tangent = np.tile(0.5 * widths, 2), np.tile(z, 2), np.tile(tangent, 2)
        z[-1, SCALARS, 2:] = tangent[-1, SCALARS, 2:] = 0.0
        z[LOG_PERIOD] += math.log(2)
    origin = collocation.unsolved(widths, z)
    origin.tangent = tangent
    direction = collocation.null_direction(origin)
    doublings = start.doublings + 1 if is_doubled else start.doublings
    if event.is_repeated and (ways := _axes_at(collocation, origin, direction, is_doubled)):
        yield from _along_axes(ways, doublings, is_doubled)
        return
    for sign in (1,) if is_doubled else (1, -1):
        first = _step_off(collocation, origin, sign * direction)
        yield Start(collocation, first, origin, doublings, is_doubled)


def from_equilibrium(
    faces: Faces, u: Floats, turns: int, settings: Settings, is_repeated: bool = False
) -> Iterator[Start]:
    """The driven cycles that leave it where a multiplier passes 1, or for two turns, -1."""
    present = np.flatnonzero(u[:-1]).tolist()
    under, system = faces.holding(present), faces.system
    (sample := under.new_sample())[POINT] = u
    under.fill_spectrum(sample)
    angles = abs(sample[FREQUENCY, :-1]) * system.base_period(u.item(-1)) - math.pi * (turns - 1)
    face = under.widened(under.block_of[int(np.hypot(sample[GROWTH, :-1], angles).argmin())])
    invaders = [i for i in face.present if i not in present and not system.signed[i]]
    collocation = collocation_on(face, u[None], settings)
    assert isinstance(collocation, DrivenCollocation)
    origin = collocation.constant(u, turns)
    if invaders:
        if turns == 1:
            yield _invasion(collocation, origin, face, 1, 0, invaders)
        return
    origin.tangent[PARAMETER] = 1.0
    direction = collocation.null_direction(origin)
    if is_repeated and (ways := _axes_at(collocation, origin, direction, turns > 1)):
        yield from _along_axes(ways, 0, turns > 1)
        return
    for sign in (1, -1) if turns == 1 else (1,):
        first = _step_off(collocation, origin, sign * direction)
        if first.amplitude < _CONSTANT * first.distance_to(origin):
            raise Unsolved  # it is the equilibrium again
        yield Start(collocation, first, origin, 0, turns > 1)


def from_frozen_root(face: Face, u: Floats, settings: Settings) -> Start:
    """The response to a forcing that lies near a root of the frozen equations."""
    collocation = collocation_on(face, u[None], settings)
    assert isinstance(collocation, DrivenCollocation)
    return from_guess(collocation, collocation.constant(u, 1))


def _invasion(
    old: Collocation, cycle: Cycle, face: Face, sign: int, doublings: int,
    invaders: list[int] | None = None,
) -> Start:  # fmt: skip
    """The start on a wider face, where the new populations are still rare."""
    new = invaders or [i for i in face.present if i not in old.face.present]
    floor = face.field.floor
    collocation, guess = moved(old, cycle, face, {i: sign * _NEGLIGIBLE * floor[i] for i in new})
    rows = [face.present.index(i) for i in new]
    normal = np.zeros_like(guess.z)
    normal[rows] = 1.0
    if len(rows) == 1:  # its level then does not matter to its equation, so no step is too long
        guess.scale[rows] = -math.log(_NEGLIGIBLE)
    # While it is negligible, it finds its shape over the cycle.
    shaped = collocation.solve(guess.widths, guess.z, normal, guess, NEAR_SINGULAR, 30)
    z = shaped.z.copy()
    z[rows] += math.log(RARE) - (z[rows] - np.log(floor[new])[:, None, None]).max()
    first = collocation.refined(
        collocation.solve(
            guess.widths, z, normal, collocation.unsolved(guess.widths, z), patience=5
        )
    )
    origin = moved(old, cycle, face, dict.fromkeys(new, sign * math.exp(LOWEST_LOG)))[1]
    return Start(collocation, first, origin, doublings)


def from_guess(collocation: Collocation, guess: Cycle, normal: Floats | None = None) -> Start:
    """The start near a guess; by default at its own value of the parameter."""
    if normal is None:
        normal = np.zeros_like(guess.z)
        normal[PARAMETER] = 1.0
    cycle = collocation.refined(
        collocation.solve(guess.widths, guess.z, normal, guess, patience=8), normal
    )
    if cycle.amplitude < COLLAPSED * guess.amplitude:
        raise Unsolved
    is_driven = not collocation.trivial_multipliers
    if is_driven and collocation.may_halve(cycle) and cycle.half_turn_difference() < FINE:
        return from_guess(collocation, halved(collocation, cycle))
    return Start(collocation, cycle)


def beside_loop(collocation: Collocation, guess: Cycle) -> Start:
    """The start with the guess's period: beside a homoclinic orbit the parameter hardly moves."""
    normal = np.zeros_like(guess.z)
    normal[LOG_PERIOD] = 1.0
    return from_guess(collocation, guess, normal)


def beyond_turn(start: Start, event: CycleEvent, beside: Cycle) -> Iterator[Start]:
    """Starts for the mirror image of a pitchfork's side branch, and the branch between the two."""
    origin = start.collocation.unsolved(event.cycle.widths, event.cycle.z)
    onward, rising = origin.z - beside.on(origin.widths)[0], np.zeros_like(origin.z)
    onward[PERIOD_AND_PARAMETER], rising[PARAMETER] = 0.0, 1.0
    for direction in onward, rising, -rising:
        yield Start(
            start.collocation,
            _step_off(start.collocation, origin, direction),
            origin,
            start.doublings,
        )


def halved(collocation: Collocation, cycle: Cycle) -> Cycle:
    """One turn of an orbit that goes round twice."""
    edges = np.cumsum(cycle.widths)
    widths = np.diff([0.0, *edges[edges < 0.5 - 0.1 * cycle.widths.min()], 0.5])
    z = cycle.on(widths)[0]
    z[LOG_PERIOD] -= math.log(2)
    return collocation.unsolved(2 * widths, z)
