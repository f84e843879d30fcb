"""How equations depend on time: not at all, periodically, or in some other way."""

import math
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bifur.errors import InputError
from bifur.model.numeric import evaluate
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
# Values for the varied parameters at which nothing cancels by chance.
_GENERIC_VALUES = (0.7390851332, 1.3247179572)


class Timing(NamedTuple):
    """How a forced model depends on time.

    period       in the varied parameters alone, of either sign; None if there is an `obstacle`
    switches     where the terms in time have a jump or a kink
    has_corners  whether any other term has one
    """

    period: Tree | None
    switches: tuple[Switch, ...]
    has_corners: bool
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
    switches = tuple(dict.fromkeys(s for dependence in timed.values() for s in dependence.switches))
    has_corners = any(dependence.has_corners for dependence in each)
    scopes = [
        {**parameters, **{p: v + 0.1 * k for k, p in enumerate(varied)}} for v in _GENERIC_VALUES
    ]
    signals = [signal for dependence in timed.values() for signal in dependence.all_signals]
    try:
        period = _checked(own, signals, scopes) if given else _inferred(timed, scopes)
    except InputError as obstacle:
        return Timing(None, switches, has_corners, obstacle)
    for divisor in _DIVISORS:
        shorter = Apply("product", (period, Number(1 / divisor)))
        period = shorter if _repeat(signals, shorter, scopes, is_given=False) else period
    return Timing(period, switches, has_corners)


def _checked(given: TimeDependence, signals: list[Tree], scopes: list[dict[str, float]]) -> Tree:
    if given.tree is None or given.is_timed:
        raise InputError("the period may depend on parameters only", ("period",))
    if not _repeat(signals, given.tree, scopes, is_given=True):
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


def _repeat(
    signals: list[Tree], period: Tree, scopes: list[dict[str, float]], *, is_given: bool
) -> bool:
    """Whether every signal repeats with this period, which the user gave or bifur tries."""
    tolerance = _GIVEN_PERIOD_TOLERANCE if is_given else LOCATED
    for scope in scopes:
        times = abs(evaluate(period, scope)) * (_PHASES + np.arange(1 + max(_DIVISORS))[:, None])
        for signal in signals:
            values = evaluate(signal, {**scope, TIME: times}) + 0 * times
            # A pulse may fall between the samples, so a signal that looks level proves nothing.
            is_level = not is_given and not np.ptp(values)
            if is_level or not np.ptp(values, axis=0).max() <= tolerance * np.ptp(values):
                return False
    return True
