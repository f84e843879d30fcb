"""Symmetries that exchange variables, and the branches that they guarantee.

Where a symmetry repeats a critical eigenvalue, most directions in the critical space lead to no
branch. One leaves along each line that some of the symmetries single out (Golubitsky, Stewart and
Schaeffer: the equivariant branching lemma, and the equivariant Hopf theorem).
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.linalg import orth

from bifur.arrays import Complexes, Flags, Floats, Indices
from bifur.continuation.field import scattered
from bifur.continuation.system import System
from bifur.tolerances import LOCATED, NEWTON, OFF_CENTRE, SINGULAR_REACH

# The search for permutations tries so many images.
_MOST_TRIALS = 5000
# All the orders of five like parts.
_MOST_SYMMETRIES = 120
# The error of a critical vector of length 1. What symmetry tells apart differs by about 1.
_BLUR = 0.02


def permutations(
    jacobian: Floats, are_alike: Callable[[Floats, Floats], Flags]
) -> Iterator[Indices]:
    """Yield orders of the variables that leave the matrix as it is, and generate all such:
    for each i < j, one that keeps the first i in place and puts j next."""
    n, trials = len(jacobian), itertools.count()
    may_swap = are_alike(jacobian.diagonal()[:, None], jacobian.diagonal())

    def completed(order: list[int]) -> list[int] | None:
        k, last = len(order) - 1, order[-1]
        fits = are_alike(jacobian[k, : k + 1], jacobian[last, order])
        if not (fits & are_alike(jacobian[: k + 1, k], jacobian[order, last])).all():
            return None
        if len(order) == n:
            return order
        for j in np.flatnonzero(may_swap[k + 1]).tolist():
            if j not in order and next(trials) < _MOST_TRIALS and (whole := completed([*order, j])):
                return whole
        return None

    for i, j in np.argwhere(np.triu(may_swap, 1)).tolist():
        if order := completed([*range(i), j]):
            yield np.array(order)


def symmetries_at(system: System, u: Floats, variables: Sequence[int]) -> list[Indices]:
    """The orders of these variables that leave this point, and the Jacobian there, as they are."""
    rows, scale = list(variables), system.field.scale(u)[list(variables)]
    jacobian = np.nan_to_num(system.field.rates(u[None])[1][0][np.ix_(rows, rows)])
    noise = LOCATED * abs(jacobian).max()

    def are_equal(a: Floats, b: Floats) -> Flags:
        return np.asarray(abs(a - b) <= SINGULAR_REACH * (abs(a) + abs(b)) + noise)

    generators = list(permutations(jacobian, are_equal))
    group = [tuple(range(len(rows)))]
    for order in group:
        products = dict.fromkeys(tuple(other[list(order)].tolist()) for other in generators)
        group += [each for each in products if each not in group][: _MOST_SYMMETRIES - len(group)]
    orders, x = np.array(group)[1:], u[rows]
    return [order for order in orders if (abs(x[order] - x) < SINGULAR_REACH * scale).all()]


def symmetries_of(system: System, variables: Sequence[int]) -> list[Indices]:
    """The orders of these variables that leave the equations as they are, if the rest are 0."""
    rows, (low, high) = list(variables), system.span
    points = np.zeros((2, system.field.size + 1))
    points[0, rows], points[:, -1] = (
        OFF_CENTRE * system.sizes.min(),
        low + OFF_CENTRE * (high - low),
    )
    points[1, rows] = system.sizes[rows] * (0.5 + scattered(1, len(rows))[0])

    def holds(order: Indices) -> bool:
        pair = points[[1, 1]]
        pair[1, rows] = pair[0, rows][order]
        own, moved = system.field.rates(pair)[0][:, rows]
        return bool(np.allclose(own[order], moved, NEWTON, 0))

    return list(filter(holds, symmetries_at(system, points[0], rows)))


def axes(
    critical: Floats | Complexes, orders: Sequence[Indices], factors: Sequence[float] | None = None
) -> Iterator[Complexes]:
    """Yield the lines that the symmetries single out in the span of a critical vector's images.

    The vector's first axis has the variables. A symmetry may multiply a line by one of `factors`,
    as a shift in time can undo that; if None, by any. There are none if the span is only a line.
    """
    images = np.array([critical, *(critical[order] for order in orders)])
    basis = orth(images.reshape(len(images), -1).T, _BLUR)
    if (size := basis.shape[1]) < 2:
        return
    shaped = basis.reshape(*critical.shape, size)
    actions = [basis.conj().T @ shaped[order].reshape(-1, size) for order in orders]
    conditions = [
        action - factor * np.eye(size)
        for action in actions
        for factor in factors or np.linalg.eigvals(action).tolist()
    ]
    for line in _lines(np.eye(size), conditions, []):
        yield shaped @ line


def _lines(
    space: Floats | Complexes, conditions: Sequence[Complexes], seen: list[Complexes]
) -> Iterator[Complexes]:
    """The lines in which null spaces of the conditions meet this space. `seen` has projectors."""
    for condition in conditions:
        _, singular, right = np.linalg.svd(condition @ space)
        part = space @ right[singular < _BLUR].conj().T
        projector = part @ part.conj().T
        is_proper = 0 < part.shape[1] < space.shape[1]
        if is_proper and all(abs(projector - other).max() > _BLUR for other in seen):
            seen.append(projector)
            yield from [part[:, 0]] if part.shape[1] == 1 else _lines(part, conditions, seen)
