"""The multipliers of a cycle with delays: eigenvalues of the map from one history to the next.

There are infinitely many, and they fall towards zero. So a small Krylov space has the great ones.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.linalg.lapack import dgeqrf, dorgqr
from scipy.sparse.linalg import splu

from bifur.arrays import TINY, Complexes, Floats
from bifur.continuation.orbits.multipliers import PER_DEFECT, Block
from bifur.dynamics.delayed.stencils import Entries
from bifur.kernels.rates import LOWEST_LOG
from bifur.tolerances import LOCATED, ROUNDING

# Vectors are added so many at a time, which also finds a multiplier that a symmetry repeats.
_AT_ONCE = 4
# The space has so many vectors for each multiplier at first, grows by half, and ends at the last.
_PER_MULTIPLIER, _GROWTH, _MOST_VECTORS = 2.5, 1.5, 200
# A multiplier below this is far inside the circle, and need not converge.
_FAR_INSIDE = 0.3
# What is so many times the map's rounding error is clear of it.
_ABOVE_NOISE = 100


class Spectrum(NamedTuple):
    """The greatest multipliers, the trivial one, whether all the rest lie inside, and the size of
    the space in which they were found."""

    block: Block
    trivial: float
    is_whole: bool
    vectors: int = 0


def _period_map(entries: Entries, count: int, first: int) -> tuple[Callable[[Floats], Floats], int]:
    """The map of a history once round, from the unknown `first`; and a history's length."""
    rows = (entries.rows - first) % count
    columns = entries.columns + rows - entries.rows
    length, is_new = -int(columns.min()), columns >= 0
    own = Entries(rows[is_new], columns[is_new], entries.values[is_new]).matrix(count, count)
    past = Entries(rows[~is_new], columns[~is_new] + length, -entries.values[~is_new])
    driving, factors = past.matrix(count, length), splu(own, "NATURAL", diag_pivot_thresh=0.01)

    def later(histories: Floats) -> Floats:
        return np.vstack([histories[count:], factors.solve(driving @ histories)[-length:]])

    return later, length


def _orthonormal(vectors: Floats, basis: Floats, generator: np.random.Generator) -> Floats:
    """Make them orthonormal to the basis. They may lie in it, so a little noise is added."""
    sizes = _ABOVE_NOISE * ROUNDING * abs(vectors).max(axis=0) + TINY**0.5
    vectors = vectors + sizes * generator.uniform(-1, 1, vectors.shape)
    for _ in range(2):
        vectors = dorgqr(*dgeqrf(vectors - basis @ (basis.T @ vectors))[:2])[0]
    return vectors


def _greatest(
    later: Callable[[Floats], Floats], flow: Floats, wanted: int
) -> tuple[Complexes, Floats, float]:
    """The greatest eigenvalues across the `flow`, their errors, and the map's rounding error."""
    (length, skipped), size = flow.shape, math.ceil(_PER_MULTIPLIER * wanted)
    basis, images, following = flow, flow[:, :0], np.zeros((length, _AT_ONCE))
    generator = np.random.default_rng(0)
    while True:
        if length <= skipped + size + _AT_ONCE:
            rest = null_space(basis.T) if basis.size else np.eye(length)
            basis, images = np.hstack([basis, rest]), np.hstack([images, later(rest)])
        while basis.shape[1] < min(length, skipped + size):
            basis = np.hstack([basis, added := _orthonormal(following, basis, generator)])
            images = np.hstack([images, following := later(added)])
        projected = basis.T @ images
        values, vectors = np.linalg.eig(projected[skipped:])
        noise = ROUNDING * float(abs(projected).max()) + TINY
        errors = np.linalg.norm((images - basis @ projected) @ vectors, axis=0) + noise
        is_loose = (abs(values) + errors > _FAR_INSIDE) & (
            errors > LOCATED * abs(values) + _ABOVE_NOISE * noise
        )
        if not is_loose.any() or basis.shape[1] >= min(length, _MOST_VECTORS):
            return values.astype(complex), errors, noise
        size = math.ceil(_GROWTH * size)


def spectrum_of(
    entries: Entries, flow: Floats | None, shape: tuple[int, int], wanted: int, log_error: float
) -> Spectrum:
    """The multipliers of these linear equations. Raises LinAlgError if the map overflows.

    `shape` is (intervals, unknowns in each). The `flow` has it too, and is split off; the history
    then ends where the orbit is fastest.
    """
    count = shape[0] * shape[1]
    first = 0 if flow is None else shape[1] * (int(abs(flow).sum(axis=1).argmax()) + 1)
    later, length = _period_map(entries, count, first)
    trivial, leak, along = 1.0, 0.0, np.empty((length, 0))
    if flow is not None:
        along = flow.take(np.arange(first - length, first), mode="wrap")[:, None]
        image = later(along := along / np.linalg.norm(along))
        trivial = (along.T @ image).item()
        leak = abs(trivial - 1) + PER_DEFECT * float(np.linalg.norm(image - trivial * along))
    values, errors, noise = _greatest(later, along, wanted + 1)
    vectors, values, errors = len(values), np.pad(values, (0, wanted)), np.pad(errors, (0, wanted))
    order = np.lexsort((-values.imag, -abs(values)))[: wanted + 1]
    values, errors, sizes = values[order], errors[order], abs(values[order])
    is_inside, is_lost = sizes + errors < _FAR_INSIDE, sizes < _ABOVE_NOISE * noise
    logs = np.where(is_inside & is_lost, LOWEST_LOG, np.log(sizes + TINY))
    log_errors = (
        log_error + leak / np.maximum(sizes, 1) + np.where(is_inside, 0.0, errors / (sizes + TINY))
    )
    if not (is_whole := bool(sizes[wanted] < 1 + _ABOVE_NOISE * noise + leak)):
        log_errors[wanted - 1] += logs[wanted - 1]  # it has no side, so no crossing is believed
    angles = np.angle(values.real + 1j * (values.imag + 0.0))
    block = Block(*(x[:wanted].tolist() for x in (logs, angles, log_errors)))
    return Spectrum(block, trivial, is_whole, vectors)
