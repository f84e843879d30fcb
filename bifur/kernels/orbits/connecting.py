"""What makes an orbit a connection between saddles: a projection condition at each end.

At its start, the velocity has no part in the directions that the Jacobian shrinks, and at its end
none in those that it stretches. That is exact to second order in the distance from the saddle, like
a projection of the state itself, but it needs no saddle, and stays regular where that has a fold.
"""

import math

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.kernels.foreign import NO_VECTORS, VECTORS, address_of, call, lapack_address
from bifur.kernels.jit import inner, kernel, routine
from bifur.kernels.newton import eliminate
from bifur.kernels.orbits.chain import eliminate_interior, substitute
from bifur.kernels.orbits.corrector import evaluate_inputs
from bifur.kernels.orbits.layout import END_VALUE, FIRST_PARAMETER, SCALARS, Work
from bifur.kernels.rates import LOWEST_LOG
from bifur.kernels.workspace import Cube, LapackIntegers, Matrix, Vector, Workspace

START, END = range(2)


class Ends(Workspace):
    """The conditions at a connection's ends, for m variables and k free parameters."""

    dgees: int
    dtrsen: int
    unstable: int  # the number of such directions, at both saddles
    is_singular: int  # whether the equations have no Jacobian at the saddle that it reaches
    rates: Cube  # (2, m, m + k + 1) see `fill_rates`
    places: Matrix  # (2, m) the variables themselves, not their logarithms
    growths: Matrix  # (2, m) the real parts of the eigenvalues there
    frequencies: Vector
    schur: Matrix  # (m, m)
    basis: Matrix  # (m, m) its first rows are the left vectors of one condition
    final: Matrix  # (2m + k + 1, 2m + k + 3) the system that closes the orbit
    chosen: LapackIntegers
    integers: LapackIntegers


def new_ends(m: int, free: int, unstable: int, is_singular: bool) -> Ends:
    size = 2 * m + free + 1
    return Ends(
        lapack_address("dgees"), lapack_address("dtrsen"), unstable, int(is_singular),
        np.zeros((2, m, m + free + 1)), np.zeros((2, m)), np.zeros((2, m)), np.zeros(m),
        np.zeros((m, m)), np.zeros((m, m)), np.zeros((size, size + 2)),
        np.zeros(m, dtype=np.int32), np.zeros(8, dtype=np.int32),
    )  # fmt: skip


@routine
def _evaluate_end(work: Work, ends: Ends, z: Floats, side: int) -> None:
    m, j, inputs = len(work.signs), side * (z.shape[2] - 1), work.inputs[0, 0]
    for i in range(m):
        value = z[i, 0, j]
        for k in range(1, 5 if side else 0):
            value += END_VALUE[k] * (z[i, k, j] - z[i, 0, j])
        if work.signs[i] != 0.0:
            value = work.signs[i] * math.exp(max(value, LOWEST_LOG))
        ends.places[side, i] = inputs[work.coordinates.unknowns[i]] = value
    evaluate_inputs(work, z, inputs, work.outputs[0, 0], ends.rates[side])


@inner
def _growth_of_logarithm(work: Work, ends: Ends, side: int, i: int) -> float:
    """The diagonal term that makes the Jacobian in logarithms similar to that of the model.

    At a singular point only the former has a limit.
    """
    if work.signs[i] == 0.0 or (side == END and ends.is_singular):
        return 0.0
    return ends.rates[side, i, ends.rates.shape[2] - 1] * work.scale[i]


@routine
def _fill_basis(work: Work, ends: Ends, side: int) -> bool:
    """Fill `basis` by an ordered Schur form, which repeated eigenvalues do not trouble.

    LAPACK reads the transpose, and so finds left vectors.
    """
    m, schur, growths, integers = len(work.signs), ends.schur, ends.growths[side], ends.integers
    total = 0.0
    for r in range(m):
        for c in range(m):
            schur[r, c] = ends.rates[side, r, c]
            total += schur[r, c]
        schur[r, r] += _growth_of_logarithm(work, ends, side, r)
    if not math.isfinite(total):
        return False
    integers[0], integers[1], integers[2], integers[3] = VECTORS, NO_VECTORS, m, len(work.scratch)
    yes, no, order = address_of(integers, 0), address_of(integers, 1), address_of(integers, 2)
    room, count, spare = address_of(integers, 3), address_of(integers, 4), address_of(integers, 5)
    status, scratch = address_of(integers, 6), address_of(work.scratch, 0)
    matrix, basis = address_of(schur, 0), address_of(ends.basis, 0)
    real, imaginary = address_of(growths, 0), address_of(ends.frequencies, 0)
    call(
        ends.dgees,
        (yes, no, spare, order, matrix, order, count, real, imaginary, basis, order, scratch, room,
         spare, status),
    )  # fmt: skip
    for r in range(m):
        rank = 0
        for c in range(m):
            rank += growths[c] > growths[r]
        ends.chosen[r] = (rank < ends.unstable) == (side == END)
    call(
        ends.dtrsen,
        (no, yes, address_of(ends.chosen, 0), order, matrix, order, basis, order, real, imaginary,
         count, scratch, scratch, scratch, room, spare, order, status),
    )  # fmt: skip
    return bool(integers[4] == (ends.unstable if side == END else m - ends.unstable))


@inner
def _project(work: Work, ends: Ends, side: int) -> None:
    """Fill one end's conditions. The chain measures the end from the start: that gap comes off."""
    m, rates, final = len(work.signs), ends.rates[side], ends.final
    last, size, first = rates.shape[1] - 1, len(final), m + side * (m - ends.unstable)
    for r in range(ends.unstable if side == END else m - ends.unstable):
        row, vector = final[first + r], ends.basis[r]
        for c in range(last + 1):
            total = vector[c] * _growth_of_logarithm(work, ends, side, c) if c < m else 0.0
            for i in range(m):
                total += vector[i] * rates[i, c]
            if c < m:
                row[side * m + c] = total
                row[size] += side * total * work.rises[c, 0, len(work.widths) - 1]
            elif c < last:
                row[m + c + 1] = total
            else:
                row[size] -= total


@inner
def _set_conditions(work: Work, normal: Floats) -> None:
    """Pin the phase and the duration; with two parameters, also keep a step across `normal`."""
    m, count, stack = len(work.signs), len(work.widths), work.stack
    free = len(work.scale) - m
    for r in range(2 * m, len(stack)):
        for c in range(3 * m, 3 * m + free + 2):
            stack[r, c] = 0.0
    stack[2 * m + 1, 3 * m] = 1.0
    for i in range(m):
        for j in range(count):
            work.conditions[0, j, i], work.conditions[1, j, i] = work.flow[i, j], 0.0
            if free == 2:
                work.conditions[2, j, i] = normal[i, 0, j] / (work.scale[i] * count)
    if free == 2:
        for c in range(2):
            entry = normal[m, SCALARS, FIRST_PARAMETER + c]
            stack[2 * m + 2, 3 * m + 1 + c] = entry / work.scale[m + c]


@kernel
def solve(work: Work, ends: Ends, z: Cube, normal: Cube) -> bool:
    """Fill `steps` from `maps`. False if singular, or if an end is no saddle.

    columns  start | end | log duration, parameters | -residual | for the tangent
    rows     m of the flow, m projections, k + 1 conditions
    """
    m, stack, final, known = len(work.signs), work.stack, ends.final, work.scratch
    size = len(final)
    for r in range(size):
        for c in range(size + 2):
            final[r, c] = 0.0
    for side in range(2):
        _evaluate_end(work, ends, z, side)
        if not _fill_basis(work, ends, side):
            return False
        _project(work, ends, side)
    _set_conditions(work, normal)
    eliminate_interior(work)
    for r in range(m, len(stack)):
        row, target = stack[r], final[r - m if r < 2 * m else r]
        for c in range(size):
            target[c] = row[c - m if r >= 2 * m and m <= c < 2 * m else m + c]
        target[size] = -row[m + size]
    final[size - 1, size + 1] = 1.0
    for r in range(size):
        largest = TINY
        for c in range(size):
            largest = max(largest, abs(final[r, c]))
        for c in range(size + 2):
            final[r, c] /= largest
    is_regular = eliminate(final) != 0.0
    for which in range(2):
        for c in range(size):
            known[m + c] = final[c, size + which]
        known[m + size] = 1.0 - which
        substitute(work, known, work.steps[which])
    return is_regular
