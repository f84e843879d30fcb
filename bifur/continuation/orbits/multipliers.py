"""An orbit's Floquet multipliers, within its face and across it, and how far to trust them."""

import math

import numpy as np

from bifur.arrays import TINY
from bifur.continuation.orbits.cycle import LEAST_DOUBT, Cycle
from bifur.continuation.orbits.discretisation import Discretisation
from bifur.kernels.orbits import floquet, intervals, layout
from bifur.kernels.orbits.layout import SUMMARY, Work

# A smaller multiplier is lost in the rounding of the others.
_LOST = 1e-8
# What each adds to the doubt in a logarithm: the orbit's error between mesh points, of which an
# integral keeps little; the flow's leak across itself; Newton's last step, since the maps are from
# before it; and corners, which collocation resolves only to low order.
_PER_ERROR, _PER_DEFECT, _PER_STEP, _WITH_CORNERS = 1e-3, 0.1, 30, 2e-3
# A sum of logarithms that exceeds Liouville's by this shows a fast decay, damped too little.
_UNDERDAMPED = 0.01
# Beyond this, exp or the inverse of its result overflows.
_GREATEST_LOG = 690.0


def fill_multipliers(
    collocation: Discretisation, work: Work, cycle: Cycle, last_step: float
) -> None:
    """`work` must still hold the orbit's last linearisation."""
    collocation.dynamics.split_off_neutral(work, cycle.report)
    _, _, trivial, defect, divergence = cycle.report[SUMMARY, :5].tolist()
    # By Liouville's formula, the divergence gives their product, however stiff the orbit.
    if collocation.size == 2:
        multipliers, doubt = [_exponential(divergence)], _PER_ERROR * cycle.error
    else:
        multipliers, doubt = (
            _within(collocation, work, cycle, divergence),
            abs(trivial - 1) + _PER_DEFECT * defect,
        )
    for block in collocation.absent_blocks:
        if len(block) == 1:
            multipliers.append(_exponential(float(cycle.report[layout.GROWTH, block[0]])))
        else:
            multipliers += _across(collocation, cycle, block)
    cycle.multipliers = multipliers
    cycle.logs = [math.log(abs(multiplier) + TINY) for multiplier in multipliers]
    cycle.doubt = (
        doubt
        + _PER_STEP * last_step
        + (_WITH_CORNERS if collocation.field.code.has_corners else LEAST_DOUBT)
    )


def _within(
    collocation: Discretisation, work: Work, cycle: Cycle, divergence: float
) -> list[complex]:
    count = len(work.signs) - 1
    found = _eigenvalues(work, work.reduced, count, cycle.report)
    if abs(found[-1]) > _LOST and sum(math.log(abs(m)) for m in found) > divergence + _UNDERDAMPED:
        report = np.zeros_like(cycle.report)
        intervals.condense(work, cycle.z, layout.DAMPING)
        collocation.dynamics.split_off_neutral(work, report)
        damped = _eigenvalues(work, work.reduced, count, report)
        # It damps a very fast growth too, as along a canard.
        if all((abs(a) > 1) == (abs(b) > 1) for a, b in zip(found, damped, strict=True)):
            found = damped
    if abs(found[-1]) < _LOST < abs(found[-2]) and abs(found[0]) < 1 / _LOST:
        found[-1] = _exponential(divergence) / math.prod(found[:-1]).real
    return found


def _across(collocation: Discretisation, cycle: Cycle, block: list[int]) -> list[complex]:
    """Of absent variables that invade together."""
    size, count = len(block), len(cycle.widths)
    points = collocation.points(cycle.z[:-1], cycle.value).reshape(5 * count, -1)
    jacobians = collocation.field.rates(points)[1][:, block][:, :, block]
    work, z = collocation.work(cycle.widths, size), np.zeros((size + 1, 5, count))
    work.rates[:, :size] = jacobians.transpose(1, 2, 0).reshape(size, size, 5, count)
    z[-1, 0, 0] = cycle.z[-1, 0, 0]
    intervals.condense(work, z, layout.DAMPING)
    return _eigenvalues(work, work.maps, size, np.zeros_like(cycle.report))


def _eigenvalues(work: Work, maps: np.ndarray, size: int, report: np.ndarray) -> list[complex]:
    floquet.multipliers(work, maps, size, report)
    parts = report[layout.REAL : layout.IMAGINARY + 1, :size].tolist()
    return sorted(map(complex, *parts), key=abs, reverse=True)


def _exponential(log: float) -> complex:
    return complex(math.exp(min(max(log, -_GREATEST_LOG), _GREATEST_LOG)))
