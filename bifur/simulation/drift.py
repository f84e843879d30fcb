"""Variables that drift away for ever, no faster than a power of the time."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.conservation import idle_variables
from bifur.results.solutions import state_text
from bifur.simulation.integration import GROWN, Integrator
from bifur.simulation.outcomes import Fate, Outcome
from bifur.simulation.segment import TREND, Segment
from bifur.simulation.targets import reach_of

# Shares of a very long segment's duration, between which its changes are compared.
_SHARES = np.array([1e-3, 3e-2, 1.0])
# A logarithm gains the same in each e-fold of time, but for this share. Whatever has a limit gains
# ever less.
_UNDIMINISHED = 0.99


def unbounded(integrator: Integrator, segment: Segment) -> Fate | None:
    """The fate of a run that grows without bound, if this one does.

    The segment has lasted very many of the run's time scales, or has met its ceiling.
    """
    rows = np.searchsorted(segment.times, _SHARES * segment.times[-1]).tolist()
    if len({0, *rows}) <= len(rows):
        return None
    sizes = np.abs(segment.points[rows, :-1])
    early, late = np.diff(sizes, axis=0) / np.diff(np.log(segment.times[rows]))[:, None]
    has_moved = sizes[2] - sizes[1] > reach_of(integrator.system, sizes[2], sizes[2])
    if not (is_growing := has_moved & (late >= _UNDIMINISHED * early)).any():
        return None
    system, last = integrator.system, segment.points[-1]
    is_fed = (system.lift[:, :-1][:, np.flatnonzero(is_growing)] != 0).any(axis=1)
    others = {
        x: v for (x, v), fed in zip(system.state(last).items(), is_fed, strict=True) if not fed
    }
    settle = f", and the other variables settle at {state_text(others)}" if others else ""
    return _growing(integrator, is_growing, settle)


def counting(integrator: Integrator, before: Segment, now: Segment) -> Fate | None:
    """Variables on which nothing depends, and which gain at one rate through both segments."""
    old, new = (
        (abs(segment.points[-1, :-1]) - abs(segment.points[0, :-1])) / np.ptp(segment.times)
        for segment in (before, now)
    )
    is_steady = (abs(new - old) < TREND * new) & _only_counts(integrator)
    is_steady &= new * np.ptp(now.times) > (1 - TREND) * np.ptp(now.points[:, :-1], axis=0)
    return _growing(integrator, is_steady, "") if is_steady.any() else None


def keeps_growing(
    integrator: Integrator, origin: Floats, before: Segment, now: Segment
) -> Fate | None:
    """The fate of a run that has grown far beyond its start, and is greatest at its very end."""
    old, new = (np.abs(segment.points[:, :-1]).max(axis=0) for segment in (before, now))
    start = np.abs(origin[:-1]) + integrator.system.sizes
    is_growing = (new > GROWN * start) & (new > (1 + TREND) * old)
    is_growing &= np.abs(now.points[-len(now.times) // 4 :, :-1]).max(axis=0) == new
    if not is_growing.any():
        return None
    return Fate("blow-up", None, f"{integrator.system.names[is_growing.argmax()]} keeps growing")


def _only_counts(integrator: Integrator) -> Flags:
    system = integrator.system
    code, is_counter = (system.lags or system.field).code, np.zeros(len(system.names), dtype=bool)
    is_counter[idle_variables(code)] = True
    depends_on_nothing = all(j >= code.size for _, j in code.entries) and not code.powers.any()
    return is_counter | depends_on_nothing


def _growing(integrator: Integrator, is_growing: Flags, ending: str) -> Fate:
    names = [integrator.system.names[i] for i in np.flatnonzero(is_growing)]
    outcome: Outcome = "counting" if _only_counts(integrator)[is_growing].all() else "blow-up"
    return Fate(outcome, None, without_bound(names) + ending, growing=tuple(names))


def without_bound(names: Sequence[str]) -> str:
    return f"{', '.join(names)} {'grow' if names[1:] else 'grows'} without bound"
