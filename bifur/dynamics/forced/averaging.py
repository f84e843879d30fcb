"""The mean of a forced rate over one period, as a formula."""

from collections.abc import Callable

import sympy as sp

from bifur.continuation.dynamics import Expr
from bifur.continuation.forcing import Forcing
from bifur.continuation.system import System
from bifur.model.specification import timing_in
from bifur.tolerances import ROUNDING, SUM_ROUNDING

# Evenly spaced times give the mean of a short sum of waves exactly. At twelfths of a turn, SymPy
# knows the sine and the cosine.
_SAMPLES_PER_PERIOD = 12


def means_of(
    system: System, rates: list[Expr], time: Expr, convert: Callable[..., Expr]
) -> list[Expr]:
    """The mean of each rate. `convert` makes a formula of a tree."""
    timing = timing_in(system.model, [system.free])
    assert system.forcing and timing and timing.period
    period = sp.nsimplify(convert(timing.period), [sp.pi], tolerance=ROUNDING)
    return [mean_of(rate, time, period, system.forcing) for rate in rates]


def mean_of(rate: Expr, time: Expr, period: Expr, forcing: Forcing) -> Expr:
    if not rate.has(time):
        return rate
    if rate.is_Add:
        return sp.Add(*(mean_of(term, time, period, forcing) for term in rate.args))
    constant, rest = rate.as_independent(time, as_Add=False)
    if rest.is_Add:
        return constant * mean_of(rest, time, period, forcing)
    if _is_short_sum_of_waves(rest, time, period):
        total = sp.Add(
            *(rest.subs(time, period * k / _SAMPLES_PER_PERIOD) for k in range(_SAMPLES_PER_PERIOD))
        )
        return constant * sp.expand(total / _SAMPLES_PER_PERIOD)
    if (shape := rest.subs(time, time * period)).free_symbols == {time}:
        phases, weights = (part.ravel().tolist() for part in forcing.quadrature(forcing.intervals))
        mean = sp.Add(*(w * shape.subs(time, s) for s, w in zip(phases, weights, strict=True)))
        return constant * sp.nsimplify(mean.evalf(), tolerance=SUM_ROUNDING, rational=True)
    return constant * sp.Integral(shape, (time, 0, 1))


def _is_short_sum_of_waves(term: Expr, time: Expr, period: Expr) -> bool:
    names = {wave: sp.Dummy() for wave in term.atoms(sp.sin, sp.cos) if wave.has(time)}
    if (plain := term.xreplace(names)).has(time) or not plain.is_polynomial(*names.values()):
        return False
    turns = [abs(sp.simplify(wave.args[0].diff(time) * period / (2 * sp.pi))) for wave in names]
    degree = sp.total_degree(plain, *names.values())
    return all(k.is_Integer and degree * k < _SAMPLES_PER_PERIOD for k in turns)
