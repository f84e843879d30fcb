"""Linear conservation laws: weights w with w · f = 0 at every state and parameter value."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from bifur.arrays import TINY, Flags, Floats
from bifur.continuation.field import Field
from bifur.errors import InputError
from bifur.model.compiled import CompiledField
from bifur.model.model import Model
from bifur.model.printing import text_of
from bifur.model.tree import Tree
from bifur.tolerances import LOCATED, ROUNDING

# In rows of length 1: the error of the SVD, and a pivot that would magnify it too much.
_SVD_ERROR, _LEAST_PIVOT = 1e-10, 1e-6
_PROBES = 8


def idle_variables(code: CompiledField) -> list[int]:
    """The variables that only keep count: no equation depends on them, not even their own."""
    everything = range(code.size - len(code.sources))
    used, origins = set(everything), [*everything, *code.sources]
    own = {i for i in used if code.powers[i]}
    entries = [(i, j) for i, j in code.entries if j < code.size]
    while (needed := own | {origins[j] for i, j in entries if i in used}) < used:
        used = needed
    return [i for i in everything if i not in used] if used else []


def find_laws(
    model: Model, field: Field, points: Floats, idle: Collection[int]
) -> dict[int, Floats]:
    """For each variable to be eliminated, its law: weight 1 on it, and 0 on the others such."""
    return _laws(field, points, lambda: _preference(model, field, points, idle))


def laws_among(field: Field, points: Floats) -> list[Floats]:
    """The laws among the variables that a field has kept."""
    return readable(_laws(field, points, lambda: range(field.size)).values())


def _laws(field: Field, points: Floats, order: Callable[[], Sequence[int]]) -> dict[int, Floats]:
    n = field.size - len(field.code.sources)
    rates, terms = (part[:, :n] for part in _rates_and_terms(field, points))
    if len(rates) <= n:
        return {}
    units = np.sort(terms, axis=0)[len(terms) // 2]
    units[units == 0] = 1.0
    relative = rates / units / ((terms / units).max(axis=1, keepdims=True) + TINY)
    _, singular, directions = np.linalg.svd(relative, full_matrices=False)
    if singular[-1] >= LOCATED:
        return {}
    candidates = directions[singular < LOCATED]
    laws = {}
    for pivot, row in reduced_rows(candidates, order()).items():
        weights = _tidied(row / units * units[pivot])
        # A law holds to rounding. A slow leak does not.
        if (np.abs(rates @ weights) <= ROUNDING * (terms @ np.abs(weights))).all():
            laws[pivot] = weights
    return laws


def _rates_and_terms(field: Field, points: Floats) -> tuple[Floats, Floats]:
    """f, and the size of the terms that make it up, at the points where both are finite."""
    factors = points[:, : field.size] ** field.code.powers
    quotients, terms = field.quotients_and_terms(points, np.abs(points))
    rates, terms = factors * quotients, np.abs(factors) * terms
    finite = np.isfinite(terms).all(axis=1)
    return rates[finite], terms[finite]


def _preference(model: Model, field: Field, points: Floats, idle: Collection[int]) -> list[int]:
    """The order of elimination. Last are variables that can die out, alone or together with others,
    and small ones. What is left of a total has no digits when it is rare."""
    initial = [abs(model.initial.get(name, 0.0)) for name in model.variables]
    is_factor = field.code.powers[: len(initial)] > 0
    vanishing = _vanishing(field, points, ~is_factor)
    spared = [
        int(_vanishing(field, points, vanishing & ~is_own).sum())
        for is_own in np.eye(len(initial), dtype=bool)
    ]
    return sorted(
        range(len(initial)), key=lambda i: (i not in idle, is_factor[i], -spared[i], -initial[i])
    )


def _vanishing(field: Field, points: Floats, among: Flags) -> Flags:
    """The most of these variables that can stay at zero together, while the others are present."""
    origins = np.array([*range(len(among)), *field.code.sources])
    while among.any():
        rows = points[:_PROBES].copy()
        rows[:, np.flatnonzero(among[origins])] = 0.0
        is_fed = (abs(field.outputs(rows)[:, : len(among)]) > 0).any(axis=0)
        if not (among & is_fed).any():
            break
        among = among & ~is_fed
    return among


def reduced_rows(basis: Floats, order: Sequence[int]) -> dict[int, Floats]:
    """The reduced row echelon form by pivot column, with pivots taken in the given order."""
    rows, pivots = basis.copy(), list[int]()
    for column in order:
        done = len(pivots)
        if done == len(rows):
            break
        best = done + int(np.argmax(np.abs(rows[done:, column])))
        if abs(rows[best, column]) > _LEAST_PIVOT:
            rows[[done, best]] = rows[[best, done]]
            row = rows[done] / rows[done, column]
            rows -= np.outer(rows[:, column], row)
            rows[done] = row
            pivots.append(column)
    rows[np.abs(rows) < _SVD_ERROR] = 0.0
    return dict(zip(pivots, rows, strict=False))


def _tidied(weights: Floats) -> Floats:
    """Weights rounded to short decimals, where that only removes the error of the SVD."""
    short = np.array([float(f"{weight:.6g}") for weight in weights])
    return np.where(np.abs(short - weights) <= _SVD_ERROR * np.abs(weights), short, weights)


def law_text(model: Model, weights: Floats) -> str:
    terms = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.6g}*'}{name}"
        for name, weight in zip(model.variables, weights, strict=True)
        if weight
    ]
    return " ".join(terms).removeprefix("+ ")


def readable(laws: Collection[Floats]) -> list[Floats]:
    """The same laws, added up so as to lose negative weights where that is easy."""
    result = list(laws)
    for k, other in itertools.permutations(range(len(result)), 2):
        law, addition = result[k], result[other]
        shared = np.flatnonzero((law < 0) & (addition > 0))
        if len(shared):
            combined = _tidied(law - law[shared[0]] / addition[shared[0]] * addition)
            result[k] = combined if (combined < 0).sum() < (law < 0).sum() else law
    return result


def pulled_to_totals(
    model: Model, laws: Mapping[int, Floats], starts: Mapping[str, Tree], rate: float
) -> Model:
    """The model in which each w·x relaxes to its total, which moves with a varied parameter.

    Nothing changes where the total is met, but the law's zero eigenvalue becomes -rate. To
    eliminate a variable instead would need curved walls, since a total may be any formula.
    """
    equations, initial = model.equations, model.initial
    for index, weights in laws.items():
        gaps = (
            f"({weight!r})*({text_of(starts[x]) if x in starts else initial[x]} - {x})"
            for x, weight in zip(model.variables, weights.tolist(), strict=True)
            if weight
        )
        name = model.variables[index]
        equations[name] = f"({equations[name]}) + {rate!r}*({' + '.join(gaps)})"
    return Model(**{**model.to_dict(), "equations": equations})


def totals_of(model: Model, laws: Collection[Floats]) -> list[float]:
    initial = model.initial
    used = [name for i, name in enumerate(model.variables) if any(law[i] for law in laws)]
    if missing := [name for name in used if name not in initial]:
        raise InputError(
            f"the model conserves {' and '.join(law_text(model, law) for law in readable(laws))}, "
            f"so its equilibria depend on the start; give `initial` values for {', '.join(missing)}"
        )
    start = np.array([initial.get(name, 0.0) for name in model.variables])
    return [math.fsum(law * start) for law in laws]
