"""Attractors that cannot be solved for, as a long segment of a run shows them."""

import math

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.system import System
from bifur.kernels.rates import LOWEST_LOG
from bifur.results.diagram_record import Solution
from bifur.results.families import BY_SIMULATION, family_of
from bifur.results.kinds import SolutionKind
from bifur.simulation.integration import Integrator, Segment
from bifur.simulation.strobes import strobe_rows

# For the orbit diagram: the last so many maxima, of each of the first so many variables.
_PEAKS, _WITH_PEAKS = 100, 8
# In a map, populations that feed each other stay within this of the least logarithm.
_AT_THE_BOTTOM = 50
# Of its floor: a population that stays below this, and falls, is dying out.
_DYING = 1e-9
# Of their union: how much the ranges of each variable share, for two sightings of one attractor.
_OVERLAP = 0.5
# Of a variable's size: a smaller range is no range.
_FLAT = 1e-3


def living(integrator: Integrator, segment: Segment, since: float = 0.5) -> Flags:
    """Which of the moving variables are not dying out, from this share of the steps on."""
    late = segment.coordinates[int(since * len(segment.times)) :]
    is_rare = late.max(axis=0) < np.log(_DYING * integrator.system.field.floor[integrator.moving])
    is_lost = integrator.is_map & (abs(late - LOWEST_LOG) < _AT_THE_BOTTOM).all(axis=0)
    return np.asarray(~(integrator.is_log & is_rare & ((late[-1] < late[0]) | is_lost)))


def peaks_of(times: Floats, states: Floats, most: int = _PEAKS) -> Floats:
    """Rows of a variable's index and the whole state, where that variable has a maximum."""
    found = [np.empty((0, 1 + states.shape[1]))]
    for i, x in enumerate(states.T[:_WITH_PEAKS]):
        k = 1 + np.flatnonzero((x[1:-1] > x[:-2]) & (x[1:-1] >= x[2:]))[-most:]
        before, after = (times[k] - times[k - 1])[:, None], (times[k + 1] - times[k])[:, None]
        rise, fall = (states[k] - states[k - 1]) / before, (states[k + 1] - states[k]) / after
        bend = (fall - rise) / (before + after)
        slope = rise + bend * before
        shift = (-0.5 * slope / bend)[:, [i]]
        tops = states[k] + shift * (slope + shift * bend)
        # A parabola through a spike on steps of very different length overshoots.
        is_sound = abs(tops[:, i] - x[k]) < x[k] - np.minimum(x[k - 1], x[k + 1])
        found.append(np.column_stack([k * 0 + i, np.where(is_sound[:, None], tops, states[k])]))
    return np.vstack(found)


def simulated(
    kind: SolutionKind,
    integrator: Integrator,
    segment: Segment,
    exponents: Floats,
    period: float | None = None,
    *,
    whole: bool = False,
) -> Solution:
    """`exponents` are those among the living variables; the dying ones add their rates, unless
    there are delays. If
    `whole`, a variable counts as living if it was ever common."""
    system, is_living = integrator.system, living(integrator, segment, 0.0 if whole else 0.5)
    points, variables = segment.points.copy(), integrator.system.model.variables
    points[:, np.array(integrator.moving)[~is_living]] = 0.0
    states = system.states(points)
    seen = segment.strobes if len(segment.strobes) else np.arange(len(states))
    peaks = peaks_of(segment.times, states) if segment.turns is None else strobe_rows(states[seen])
    rates = (segment.coordinates[-1] - segment.coordinates[0]) / (
        segment.times[-1] - segment.times[0]
    )
    if len(exponents) == integrator.dimension(is_living):
        exponents = np.append(exponents, rates[~is_living])
    low, high = states.min(axis=0), states.max(axis=0)
    np.fmax.at(high, own := peaks[:, 0].astype(int), peaks[np.arange(len(own)), own + 1])
    # A state at which no population is rare is a good start for a run at another value.
    rarest = np.where(integrator.is_log & is_living, segment.coordinates[seen], math.inf).min(
        axis=1
    )
    fullest = seen[-1 - rarest[::-1].argmax()]
    turns = round((period or 0) / system.base_period(integrator.value)) * (
        segment.turns is not None
    )
    name = family_of(system.model, kind, (abs(low) + abs(high)).tolist(), turns).name
    return Solution(
        kind=kind, name=name + BY_SIMULATION * (kind == "cycle"),
        value=integrator.value, stable=True, approximate=True, period=period, peaks=peaks,
        dynamics=system.dynamics.kind,
        state=dict(zip(variables, states[fullest].tolist(), strict=True)),
        eigenvalues=_padded(system, exponents),
        minimum=dict(zip(variables, low.tolist(), strict=True)),
        maximum=dict(zip(variables, high.tolist(), strict=True)),
    )  # fmt: skip


def _padded(system: System, exponents: Floats) -> np.ndarray:
    """To the length of an equilibrium's eigenvalues."""
    row = np.full(system.dimension, math.nan, dtype=complex)
    row[: len(exponents)] = np.sort(exponents)[::-1][: len(row)]
    return row


def extremes(solution: Solution) -> Floats:
    """Of shape (2, variables); 0 for one that has no value."""
    tables = solution.minimum or solution.state, solution.maximum or solution.state
    return np.nan_to_num([list(table.values()) for table in tables])


def is_alike(a: Solution, b: Solution) -> bool:
    """Whether they fill much the same box."""
    if a.kind == b.kind == "heteroclinic-cycle":  # a run may not have been all the way round
        return True
    if a.kind == "cycle" and a.approximate and b.approximate and a.name == b.name:
        return True
    (low, high), (other_low, other_high) = extremes(a), extremes(b)
    shared = np.minimum(high, other_high) - np.maximum(low, other_low)
    whole = np.maximum(high, other_high) - np.minimum(low, other_low)
    is_flat = whole <= _FLAT * np.maximum(abs(low), abs(high))
    return bool((is_flat | (shared >= _OVERLAP * whole)).all())
