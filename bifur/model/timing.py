"""How equations depend on time: not at all, periodically, or in some other way."""

import functools
import math
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.errors import InputError
from bifur.model.numeric import evaluate
from bifur.model.subdivision import Period, shapes_of
from bifur.model.time_dependence import TIME, Switch, TimeDependence, dependences_of
from bifur.model.tree import Apply, Number, Tree
from bifur.tolerances import LOCATED

# A common period holds at most so many of each term's: enough for days within a year.
_MOST_TURNS = 400
# Of a signal's range: how well it must repeat with a period that the user gives, perhaps rounded.
_GIVEN_PERIOD_TOLERANCE = 1e-2
# Terms such as sin(t)^2 repeat sooner than their parts do.
_DIVISORS = (2, 2, 2, 3, 3, 5)
# Where a signal is compared with itself a period later: off the round phases, where pulses begin.
_PHASES = (np.arange(64) + 0.3719) / 64
# Cells that show every pulse: the share of a term's range that they may miss, and their number.
_ROUGHLY, _MOST_CELLS = 1e-3, 8192
# Values for the varied parameters at which nothing cancels by chance.
_GENERIC_VALUES = (0.7390851332, 1.3247179572)


class Timing(NamedTuple):
    """How a forced model depends on time.

    period       in the varied parameters alone, of either sign; None if there is an `obstacle`
    switches     where the terms in time have a jump or a kink
    has_corners  whether any other term has one
    signals      the terms in time and parameters alone
    mixed        the functions of both time and state; and `mixed_tests`, where they switch
    """

    period: Tree | None
    switches: tuple[Switch, ...]
    has_corners: bool
    signals: tuple[Tree, ...]
    mixed: tuple[Tree, ...]
    mixed_tests: tuple[Tree, ...]
    obstacle: InputError | None = None


def timing_of(
    equations: Mapping[str, Tree],
    definitions: Mapping[str, Tree],
    parameters: Mapping[str, float],
    varied: Collection[str],
    given: Tree | None,
) -> Timing | None:
    """The period and switches of the equations; None if time drops out, as at amplitude 0."""
    *each, own = dependences_of(
        [*equations.values(), given or Number(0)], definitions, parameters, varied
    )
    if not (timed := {x: c for x, c in zip(equations, each, strict=True) if c.is_timed}):
        return None
    found = timed.values()
    timing = Timing(
        None,
        tuple(dict.fromkeys(switch for d in found for switch in d.switches)),
        any(dependence.has_corners for dependence in each),
        tuple(dict.fromkeys(signal for d in found for signal in d.all_signals)),
        tuple(dict.fromkeys(term for d in found for term in d.mixed)),
        tuple(dict.fromkeys(test for d in found for test in d.mixed_tests)),
    )
    scopes = [{p: v + 0.1 * k for k, p in enumerate(varied)} for v in _GENERIC_VALUES]
    try:
        period = _checked(own, timing.signals, scopes) if given else _inferred(timed, scopes)
    except InputError as obstacle:
        return timing._replace(obstacle=obstacle)
    for divisor in _DIVISORS:
        shorter = Apply("product", (period, Number(1 / divisor)))
        if all(_has_period(timing, period, shorter, scope) for scope in scopes):
            period = shorter
    return timing._replace(period=period)


def _checked(
    given: TimeDependence, signals: tuple[Tree, ...], scopes: list[dict[str, float]]
) -> Tree:
    if given.tree is None or given.is_timed:
        raise InputError("the period may depend on parameters only", ("period",))
    turns = _PHASES + np.arange(1 + max(_DIVISORS))[:, None]
    times = [(abs(evaluate(given.tree, scope)) * turns, scope) for scope in scopes]
    if not all(_repeat(signals, *pair, _GIVEN_PERIOD_TOLERANCE) for pair in times):
        cause = "the equations do not repeat with this period; to repeat a pattern, use mod(t, T)"
        raise InputError(cause, ("period",))
    return given.tree


def _inferred(timed: Mapping[str, TimeDependence], scopes: list[dict[str, float]]) -> Tree:
    for name, dependence in timed.items():
        if dependence.slope or dependence.is_irregular:
            raise InputError(
                "this depends on time, but not periodically, so there are no lasting solutions to "
                "follow. `simulate` takes it. If it is periodic after all, give the model a period",
                ("equations", name),
            )
    first, *others = (period for dependence in timed.values() for period in dependence.periods)
    turns = 1
    for other in others:
        ratios = [abs(float(evaluate(other, scope) / evaluate(first, scope))) for scope in scopes]
        near = Fraction(ratios[0] if math.isfinite(ratios[0]) else 0).limit_denominator(_MOST_TURNS)
        turns = math.lcm(turns, near.numerator)
        if turns > _MOST_TURNS or not np.allclose(ratios, float(near), rtol=LOCATED, atol=0):
            raise InputError(
                "the terms in time have no common period, or lose it as a parameter varies. "
                "`simulate` takes this. If their frequencies are only rounded, give the model a "
                "period",
                ("equations", list(timed)[-1]),
            )
    return Apply("product", (first, Number(turns)))


def _values(signal: Tree, times: Floats, scope: Mapping[str, float]) -> Floats:
    return np.asarray(evaluate(signal, {**scope, TIME: times}) + 0 * times)


def _repeat(
    signals: tuple[Tree, ...], times: Floats, scope: Mapping[str, float], tolerance: float
) -> bool:
    """Whether each signal is the same in all rows of these times, but for a share of its range."""
    each = (_values(signal, times, scope) for signal in signals)
    return all(np.ptp(values, axis=0).max() <= tolerance * np.ptp(values) for values in each)


@functools.lru_cache(maxsize=64)
def _telling_times(timing: Timing, period: Tree, scope: tuple[tuple[str, float], ...]) -> Floats:
    """Times within the period that meet every pulse; none if those cannot be found."""
    whole = Period(period, dict(scope))
    edges = whole.edges((switch.test for switch in timing.switches), _MOST_CELLS)
    shapes = shapes_of(timing.signals)
    cells = whole.resolving(shapes, edges.points, edges.points, _ROUGHLY, _MOST_CELLS)
    if not (edges.is_resolved and cells.is_resolved):
        return np.empty(0)
    phases = cells.points[:-1, None] + np.diff(cells.points)[:, None] * _PHASES[::16]
    return np.asarray(phases.ravel() * evaluate(period, dict(scope)))


def _has_period(timing: Timing, period: Tree, shorter: Tree, scope: dict[str, float]) -> bool:
    """Whether the signals, which have this period, have the shorter one too."""
    shifts = evaluate(shorter, scope) * np.arange(1 + max(_DIVISORS))[:, None]
    if not _repeat(timing.signals, shifts + shifts[1] * _PHASES, scope, LOCATED):
        return False
    times = shifts + _telling_times(timing, period, (*scope.items(),))
    # A term that is level at these values of the parameters may have a pulse at others.
    terms = (*timing.signals, *shapes_of(timing.signals))
    if not (times.size and all(np.ptp(_values(term, times, scope)) for term in terms)):
        return False
    return _repeat(timing.signals, times, scope, LOCATED)
