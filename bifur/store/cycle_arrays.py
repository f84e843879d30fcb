"""What cycles add to a file: their orbits and their extremes."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bifur.results.diagram_record import Branch
from bifur.results.settings import MIN_INTERVALS
from bifur.results.solutions import Orbit, Solution
from bifur.store.container import Group, put_table, subgroup

_EXTREMES = ("minimum", "maximum")
# An interval's start and its four collocation points. One more point closes the orbit.
_POINTS_PER_INTERVAL = 5


def put_orbits(parent: Group, orbits: Sequence[Orbit | None], variables: Sequence[str]) -> None:
    """End to end. Orbit k is starts[k]:starts[k + 1], which is empty where a row has none."""
    present = [orbit for orbit in orbits if orbit]
    if present:
        group = subgroup(parent, "orbits")
        group["starts"] = np.cumsum([0, *(len(orbit.times) if orbit else 0 for orbit in orbits)])
        group["times"] = np.concatenate([orbit.times for orbit in present])
        put_table(
            group, "states", {x: np.concatenate([o.states[x] for o in present]) for x in variables}
        )


def get_orbits(parent: Group, count: int, variables: Sequence[str]) -> list[Any]:
    if "orbits" not in parent:
        return [None] * count
    group = parent["orbits"]
    times, starts = group["times"][()], group["starts"][()].tolist()
    states = {x: group["states"][x][()] for x in variables}
    lengths = np.diff(starts)
    is_whole = all(len(array) == starts[-1] for array in (times, *states.values()))
    intervals, closing = np.divmod(lengths[lengths != 0], _POINTS_PER_INTERVAL)
    are_meshes = ((closing == 1) & (intervals >= MIN_INTERVALS)).all()
    if parent.file["model"].attrs.get("discrete"):  # two states at least, and the first again
        are_meshes = (lengths[lengths != 0] > 2).all()
    if not (len(lengths) == count and is_whole and are_meshes):
        raise ValueError(f"the orbits of {parent.name} do not fit their rows")
    return [
        Orbit(times[a:b], {x: values[a:b] for x, values in states.items()}) if b > a else None
        for a, b in itertools.pairwise(starts)
    ]


def put_cycles(group: Group, branch: Branch) -> None:
    assert branch.orbits
    group.attrs["turns"] = branch.turns
    group["periods"], group["errors"] = branch.periods, branch.errors
    group["multipliers"] = group["eigenvalues"]  # a second name for the same data
    for name in _EXTREMES:
        put_table(group, name, getattr(branch, name))
    put_orbits(group, branch.orbits, list(branch.states))
    if branch.limit is not None:
        group.attrs["limit"] = branch.limit
        saddles = {x: np.array([s[x] for s in branch.saddles or []]) for x in branch.states}
        put_table(group, "saddles", saddles)


def get_cycles(group: Group, variables: Sequence[str]) -> dict[str, Any]:
    fields = {name: group[name][()] for name in ("periods", "errors")}
    fields |= {name: {x: group[name][x][()] for x in variables} for name in _EXTREMES}
    fields["orbits"] = get_orbits(group, len(group["values"]), variables)
    fields["turns"] = int(group.attrs.get("turns", 1))
    if "limit" in group.attrs:
        rows = zip(*(group["saddles"][x][()].tolist() for x in variables), strict=True)
        fields["saddles"] = [dict(zip(variables, row, strict=True)) for row in rows]
        fields["limit"] = float(group.attrs["limit"])
    return fields


def put_extremes(group: Group, solutions: Sequence[Solution], variables: Sequence[str]) -> None:
    if any(solution.kind != "equilibrium" for solution in solutions):
        group["period"] = [solution.period or math.nan for solution in solutions]
        for name in _EXTREMES:
            tables = [getattr(solution, name) or {} for solution in solutions]
            put_table(group, name, {x: [t.get(x, math.nan) for t in tables] for x in variables})


def get_extremes(group: Group, row: int, kind: str, variables: Sequence[str]) -> dict[str, Any]:
    if kind == "equilibrium":
        return {}
    extremes = {name: {x: float(group[name][x][row]) for x in variables} for name in _EXTREMES}
    period = float(group["period"][row])
    return {"period": None if math.isnan(period) else period, **extremes}
