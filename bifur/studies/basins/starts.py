"""The starts in a box of states: a grid for one or two variables, quasi-random ones for more."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from bifur.arrays import Flags, Floats, Indices
from bifur.continuation.system import System
from bifur.errors import InputError
from bifur.results.basin_record import share_of
from bifur.results.solutions import Solution
from bifur.studies.basins.request import Ranges
from bifur.tolerances import LOCATED, ROUNDING

# Quasi-random starts come in so many independent sets, whose spread gives the error.
_SETS = 8
# Of the span of the solutions: the margin of a box that the user has not given.
_MARGIN = 0.3


class Starts(NamedTuple):
    """The starts of a study of basins.

    `states` has all the model's variables in its last axis. The others are those of the grid, or
    else the set and the place in it.
    """

    states: Floats
    is_valid: Flags
    is_grid: bool

    def error(self, labels: Indices, label: int) -> float:
        """A share's error: on a grid, half the share of the cells that the basin's edge cuts."""
        count = max(self.is_valid.sum(), 1)
        if self.is_grid:
            is_own = np.where(self.is_valid, labels == label, math.nan)
            edges = sum(np.nansum(abs(np.diff(is_own, axis=k))) for k in range(labels.ndim))
            return float(max(0.5 * edges, 0.5) / count)
        spread = np.std([share_of(own, label) for own in labels], ddof=1)
        return float(max(spread / math.sqrt(_SETS), 1 / count))


def unit_samples(dimension: int, count: int, seed: int = 0) -> Floats:
    """Sobol's, scrambled; the count is rounded up to a power of 2."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimension, seed=seed).random_base2(math.ceil(math.log2(count))))


def starts_in(system: System, ranges: Ranges, held: Mapping[str, float], count: int) -> Starts:
    variables, dimension = system.model.variables, len(ranges)
    if dimension <= 2:
        side = max(round(count ** (1 / dimension)), 2)
        centres = (np.arange(side) + 0.5) / side
        unit = np.stack(np.meshgrid(*[centres] * dimension, indexing="ij"), axis=-1)
    else:
        unit = np.array([unit_samples(dimension, max(count // _SETS, 2), k) for k in range(_SETS)])
    states = np.zeros((*unit.shape[:-1], len(variables)))
    states[...] = [held.get(x, 0.0) for x in variables]
    low, high = np.array(list(ranges.values())).T
    states[..., [variables.index(x) for x in ranges]] = low + (high - low) * unit
    meet_totals(system, states, following(system, ranges))
    return Starts(states, is_within_bounds(system, states), dimension <= 2)


def _laws(system: System) -> Floats:
    """Rows with row @ (state, 1) = 0."""
    eliminated = [i for i in range(len(system.lift)) if i not in system.kept]
    eliminated = [i for i in eliminated if not math.isnan(system.lift[i, -1])]
    rows = np.zeros((len(eliminated), len(system.lift) + 1))
    rows[:, [*system.kept, -1]] = np.delete(system.lift[eliminated], -2, axis=1)
    rows[range(len(eliminated)), eliminated] = -1.0
    return rows


def following(system: System, given: Iterable[str]) -> list[int]:
    """The variables, other than these, that the conserved totals decide: the last that will do."""
    laws, chosen, variables = _laws(system), list[int](), system.model.variables
    for i in reversed([i for i, x in enumerate(variables) if x not in given]):
        if len(chosen) < len(laws) and np.linalg.matrix_rank(laws[:, [*chosen, i]]) > len(chosen):
            chosen.append(i)
    if len(chosen) < len(laws):
        raise InputError(
            f"the model conserves {' and '.join(system.conserved)}; leave out one of its "
            "variables, which then follows from the total",
            ("ranges",),
        )
    return chosen


def meet_totals(system: System, states: Floats, chosen: list[int]) -> None:
    if chosen:
        laws, states[..., chosen] = _laws(system), 0.0
        states[..., chosen] = (
            -(states @ laws[:, :-1].T + laws[:, -1]) @ np.linalg.inv(laws[:, chosen]).T
        )


def is_within_bounds(system: System, states: Floats) -> Flags:
    slack = ROUNDING * abs(states).max(axis=-1, keepdims=True)
    is_inside = ((states >= system.lower - slack) & (states <= system.upper + slack)).all(axis=-1)
    np.clip(states, system.lower, system.upper, out=states, where=is_inside[..., None])
    return np.asarray(is_inside)


def ranges_around(system: System, solutions: Iterable[Solution], held: Iterable[str]) -> Ranges:
    """A box with room about these solutions, in the kept variables that are not held."""
    tables = [t for s in solutions for t in (s.minimum or s.state, s.maximum or s.state)]
    ranges = {}
    for name, i, size in zip(system.names, system.kept, system.sizes.tolist(), strict=True):
        values = [table[name] for table in tables]
        if not tables or system.lower[i] == 0:
            values.append(0.0)
        low, high = min(values), max(values)
        margin = _MARGIN * (high - low) if high - low > LOCATED * size else max(abs(high), size)
        if name not in held:
            ends = max(low - margin, system.lower[i]), min(high + margin, system.upper[i])
            ranges[name] = float(f"{ends[0]:.3g}"), float(f"{ends[1]:.3g}")
    return ranges


def held_values(system: System, ranges: Ranges, start: Mapping[str, float]) -> dict[str, float]:
    """The values of the other variables, from `start` or else the model's `initial`."""
    model, decided = system.model, following(system, [*ranges])
    others = [x for i, x in enumerate(model.variables) if x not in ranges and i not in decided]
    given = (
        dict.fromkeys((model.variables[i] for i in system.idle), 0.0) | model.initial | {**start}
    )
    if missing := [x for x in others if x not in given]:
        raise InputError(f"give a range or a starting value for {', '.join(missing)}", ("start",))
    return {x: given[x] for x in others}
