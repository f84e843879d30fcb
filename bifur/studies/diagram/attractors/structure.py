"""Starts that a model's structure suggests: the mirror images of an attractor, and the same with
one weakly coupled block out of step.

They are only starts. So a symmetry may be a rough one, as between patches that differ a little.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from bifur.arrays import Flags, Floats
from bifur.continuation.field import scattered
from bifur.continuation.symmetry import permutations
from bifur.continuation.system import System
from bifur.simulation.starts import Start
from bifur.tolerances import OFF_CENTRE

# Relative to their sum: two entries of the Jacobian, or two rates, that may be each other's images.
_ALIKE = 0.2
# The search for signs takes so many variables.
_MOST_SIGNS = 8
# Of each sort: symmetries, and blocks.
_MOST = 12


class Structure:
    """A model's symmetries, as (order, factors) for x[order]*factors; and its blocks."""

    def __init__(self, system: System) -> None:
        self._system, n, (low, high) = system, system.field.size, system.span
        self._value, sizes = low + OFF_CENTRE * (high - low), system.sizes
        # Off the typical sizes themselves, where terms are made to cancel.
        u = np.append(OFF_CENTRE * sizes, self._value)
        jacobian = np.nan_to_num(system.field.rates(u[None])[1][0, :, :-1]) * sizes / sizes[:, None]
        orders = itertools.islice(permutations(jacobian, _are_alike), _MOST)
        self.symmetries = [(order, sizes / sizes[order]) for order in orders]
        self.symmetries += [(np.arange(n), signs) for signs in self._reflections()[:_MOST]]
        least = system.dynamics.least_for_cycles
        blocks = _blocks(jacobian)
        self.blocks = [own for own in blocks if least <= own.sum() <= n - least][-_MOST:]

    @property
    def has_relatives(self) -> bool:
        return bool(self.symmetries or self.blocks)

    def _reflections(self) -> Floats:
        """Rows of signs under which the equations stay as they are."""
        system, n = self._system, self._system.field.size
        signed = np.flatnonzero(system.signed)
        choices = [(-1.0,) * len(signed)]
        if len(signed) <= _MOST_SIGNS:
            choices = list(itertools.product((1.0, -1.0), repeat=len(signed)))[1:]
        signs = np.ones((len(choices) + 1, n))
        signs[1:, signed] = np.reshape(choices, (len(choices), len(signed)))
        x = system.sizes * (0.5 + scattered(1, n)[0])
        points = np.column_stack([signs * x, np.full(len(signs), self._value)])
        rates = signs * system.field.rates(points)[0]
        return np.asarray(signs[1:][_are_alike(rates[1:], rates[0]).all(axis=1)])

    def images(self, start: Start) -> Iterator[Start]:
        for order, factors in self.symmetries:
            yield start.with_states(start.states[:, order] * factors)

    def out_of_step(self, moments: Sequence[Start]) -> Iterator[Start]:
        """From starts on one attractor: the first, with one block taken from a later one."""
        first, *later = moments
        for block, other in itertools.product(self.blocks, later):
            yield first.with_states(np.where(block, other.states, first.states))


def _are_alike(a: Floats, b: Floats) -> Flags:
    return np.asarray(abs(a - b) <= _ALIKE * (abs(a) + abs(b)))


def _blocks(jacobian: Floats) -> list[Flags]:
    """The groups that form as variables are joined, the most strongly coupled first. Of the last
    two, which make up the whole, one is enough."""
    n = len(jacobian)
    strengths = abs(jacobian * jacobian.T)  # which no choice of units changes
    groups, blocks = np.arange(n), list[Flags]()
    for i, j in zip(*np.unravel_index(np.argsort(-strengths, axis=None), (n, n)), strict=True):
        if groups[i] != groups[j]:
            blocks += [groups == groups[i], groups == groups[j]]
            groups[blocks[-1]] = groups[i]
    return blocks[:-1]
