"""Attractors that cannot be solved for, as a long segment of a run shows them."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.system import System
from bifur.results.identity import BY_SIMULATION, Identity, family_of
from bifur.results.kinds import SolutionKind
from bifur.results.solutions import Solution
from bifur.simulation.integration import Integrator
from bifur.simulation.outcomes import Fate, reached
from bifur.simulation.peaks import peaks_of, peaks_of_cycle
from bifur.simulation.segment import Segment
from bifur.simulation.targets import WINDOW_STEPS

# Of its floor: a population that stays below this, and falls, is dying out.
_DYING = 1e-9


def living(integrator: Integrator, segment: Segment, since: float = 0.5) -> Flags:
    """Which of the moving variables are not dying out, from this share of the steps on."""
    late = segment.coordinates[int(since * len(segment.times)) :]
    is_rare = late.max(axis=0) < np.log(_DYING * integrator.system.field.floor[integrator.moving])
    is_lost = integrator.has_underflowed(late)
    return np.asarray(~(integrator.is_log & is_rare & ((late[-1] < late[0]) | is_lost)))


def simulated(
    kind: SolutionKind,
    integrator: Integrator,
    segment: Segment,
    exponents: Floats | None,
    period: float | None = None,
    saddles: Sequence[Floats] | None = None,
) -> Fate:
    """The fate of a run whose segment shows an attractor of this kind.

    `exponents` are those among the living variables. The dying ones add their rates, unless there
    are delays. A motion with deep dips has None, and a variable lives in it if it is ever common.
    """
    system = integrator.system
    is_living = living(integrator, segment, 0.0 if exponents is None else 0.5)
    points, variables = segment.points.copy(), system.model.variables
    points[:, np.array(integrator.moving)[~is_living]] = 0.0
    states = system.states(points)
    peaks = peaks_of(segment, states)
    low, high = states.min(axis=0), states.max(axis=0)
    np.fmax.at(high, own := peaks[:, 0].astype(int), peaks[np.arange(len(own)), own + 1])
    exponents = np.empty(0) if exponents is None else exponents
    if len(exponents) == integrator.dimension(is_living):
        rates = (segment.coordinates[-1] - segment.coordinates[0]) / segment.duration
        exponents = np.append(exponents, rates[~is_living])
    turns = 1
    if period and segment.turns is not None:
        turns = round(period / system.base_period(integrator.value))
    family = family_of(system.model, kind, (abs(low) + abs(high)).tolist(), turns)
    state = states[_fullest(segment, integrator.is_log & is_living)]
    found = Solution(
        kind=kind, name=family.name + BY_SIMULATION if kind == "cycle" else family.name,
        identity=Identity(family), value=integrator.value, stable=True, approximate=True,
        period=period, peaks=peaks, dynamics=system.dynamics.kind,
        state=dict(zip(variables, state.tolist(), strict=True)),
        eigenvalues=_padded(exponents, system.dimension),
        minimum=dict(zip(variables, low.tolist(), strict=True)),
        maximum=dict(zip(variables, high.tolist(), strict=True)),
        saddles=[system.state(u) for u in saddles] if saddles else None,
    )  # fmt: skip
    return reached(found, segment)


def _fullest(segment: Segment, populations: Flags) -> int:
    """The last row at which the rarest population is commonest: a good start at another value."""
    rows = segment.strobes if len(segment.strobes) else np.arange(len(segment.times))
    rows = rows[-3 * WINDOW_STEPS :]
    rarest = np.where(populations, segment.coordinates[rows], math.inf).min(axis=1)
    return int(rows[-1 - rarest[::-1].argmax()])


def _padded(exponents: Floats, length: int) -> np.ndarray:
    """The greatest first, and as long as an equilibrium's eigenvalues."""
    row = np.full(length, math.nan, dtype=complex)
    row[: len(exponents)] = np.sort(exponents)[::-1][:length]
    return row


def as_simulated(system: System, solution: Solution) -> Solution:
    """A solution that is solved for at its own value only, so that its stretch has rough ends."""
    if solution.orbit is None:
        return dataclasses.replace(solution, approximate=True)
    return dataclasses.replace(
        solution, approximate=True, orbit=None, peaks=peaks_of_cycle(system, solution),
        eigenvalues=_padded(solution.exponents, len(solution.eigenvalues)),
    )  # fmt: skip
