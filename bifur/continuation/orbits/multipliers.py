"""An orbit's Floquet multipliers, within its face and across it, and how far to trust them."""

import math

import numpy as np

from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.discretisation import Discretisation
from bifur.kernels.orbits import floquet, layout, linear
from bifur.kernels.orbits.layout import SUMMARY, Work

# A smaller multiplier is lost in the rounding of the others.
_TINY = 1e-8


def fill_multipliers(problem: Discretisation, work: Work, cycle: Cycle, last_step: float) -> None:
    """`work` must still hold the orbit's last linearisation."""
    floquet.split_off_flow(work, cycle.report)
    _, _, trivial, defect, divergence = cycle.report[SUMMARY, :5].tolist()
    # By Liouville's formula, the divergence gives their product, however stiff the orbit.
    if problem.size == 2:
        multipliers, doubt = [_exponential(divergence)], 1e-3 * cycle.error
    else:
        multipliers, doubt = _within(work, cycle, divergence), abs(trivial - 1) + 0.1 * defect
    for block in problem.absent_blocks:
        if len(block) == 1:
            multipliers.append(_exponential(float(cycle.report[layout.GROWTH, block[0]])))
        else:
            multipliers += _across(problem, cycle, block)
    cycle.multipliers = multipliers
    cycle.logs = [math.log(abs(multiplier) + 1e-300) for multiplier in multipliers]
    cycle.doubt = doubt + 30 * last_step + (2e-3 if problem.field.code.has_corners else 1e-11)


def _within(work: Work, cycle: Cycle, divergence: float) -> list[complex]:
    count = len(work.signs) - 1
    found = _eigenvalues(work, work.reduced, count, cycle.report)
    if abs(found[-1]) > _TINY and sum(math.log(abs(m)) for m in found) > divergence + 0.01:
        report = np.zeros_like(cycle.report)
        linear.condense(work, cycle.z, layout.DAMPING)
        floquet.split_off_flow(work, report)
        damped = _eigenvalues(work, work.reduced, count, report)
        # It damps a very fast growth too, as along a canard.
        if all((abs(a) > 1) == (abs(b) > 1) for a, b in zip(found, damped, strict=True)):
            found = damped
    if abs(found[-1]) < _TINY < abs(found[-2]) and abs(found[0]) < 1 / _TINY:
        found[-1] = _exponential(divergence) / math.prod(found[:-1]).real
    return found


def _across(problem: Discretisation, cycle: Cycle, block: list[int]) -> list[complex]:
    """Of absent variables that invade together."""
    size, count = len(block), len(cycle.widths)
    points = problem.points(cycle.z[:-1], cycle.value).reshape(5 * count, -1)
    jacobians = problem.field.rates(points)[1][:, block][:, :, block]
    work, z = problem.work(cycle.widths, size), np.zeros((size + 1, 5, count))
    work.rates[:, :size] = jacobians.transpose(1, 2, 0).reshape(size, size, 5, count)
    z[-1, 0, 0] = cycle.z[-1, 0, 0]
    linear.condense(work, z, layout.DAMPING)
    return _eigenvalues(work, work.maps, size, np.zeros_like(cycle.report))


def _eigenvalues(work: Work, maps: np.ndarray, size: int, report: np.ndarray) -> list[complex]:
    floquet.multipliers(work, maps, size, report)
    parts = report[layout.REAL : layout.IMAGINARY + 1, :size].tolist()
    return sorted(map(complex, *parts), key=abs, reverse=True)


def _exponential(log: float) -> complex:
    return complex(math.exp(min(max(log, -690.0), 690.0)))
