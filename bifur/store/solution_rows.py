"""Solutions and special points, as the rows of a table."""

import math
from collections.abc import Sequence

import numpy as np

from bifur.results.diagram_record import SpecialPoint
from bifur.results.kinds import DynamicsKind, known_kind
from bifur.results.solutions import Solution
from bifur.store.container import Group, get_texts, put_table, put_texts
from bifur.store.cycle_arrays import get_extremes, get_orbits, put_extremes, put_orbits
from bifur.store.identity_rows import get_identities, put_identities


def column(values: Sequence[float | None]) -> np.ndarray:
    return np.array([math.nan if value is None else value for value in values], dtype=float)


def put_rows(
    group: Group, rows: Sequence[SpecialPoint | Solution], variables: Sequence[str]
) -> None:
    """What special points and attractors have in common, as columns."""
    put_texts(group, "kind", [row.kind for row in rows])
    group["value"] = column([row.value for row in rows])
    put_table(group, "states", {x: column([row.state[x] for row in rows]) for x in variables})
    width = max((len(row.eigenvalues) for row in rows), default=0)
    padded = [[*row.eigenvalues, *[-math.inf] * (width - len(row.eigenvalues))] for row in rows]
    group["eigenvalues"] = np.array(padded, dtype=complex)  # with delays, their number varies
    put_orbits(group, [row.orbit for row in rows], variables)


def get_rows(group: Group, variables: Sequence[str]) -> list[dict]:
    states = zip(*(group["states"][name][()].tolist() for name in variables), strict=True)
    columns = get_texts(group, "kind"), group["value"][()].tolist(), group["eigenvalues"][()]
    return [
        {
            "kind": kind,
            "value": value,
            "eigenvalues": eigenvalues[eigenvalues.real != -math.inf],
            "orbit": orbit,
            "state": dict(zip(variables, state, strict=True)),
        }
        for kind, value, eigenvalues, state, orbit in zip(
            *columns, states, get_orbits(group, len(columns[0]), variables), strict=True
        )
    ]


def put_solutions(group: Group, solutions: Sequence[Solution], variables: Sequence[str]) -> None:
    put_texts(group, "name", [solution.name for solution in solutions])
    group["stable"] = np.array([solution.stable for solution in solutions], dtype=bool)
    put_texts(group, "dynamics", [solution.dynamics for solution in solutions])
    put_rows(group, solutions, variables)
    put_extremes(group, solutions, variables)
    put_identities(group, "identities", [solution.identity for solution in solutions], variables)
    saddles = [[k, *x.values()] for k, s in enumerate(solutions) for x in s.saddles or ()]
    if saddles:
        group["saddles"] = saddles
    if any(solution.approximate for solution in solutions):
        group["approximate"] = np.array([solution.approximate for solution in solutions])
        rows = [
            np.insert(solution.peaks, 0, k, axis=1)
            for k, solution in enumerate(solutions)
            if solution.peaks is not None
        ]
        group["peaks"] = np.vstack([np.empty((0, len(variables) + 2)), *rows])


def get_solutions(group: Group, variables: Sequence[str]) -> list[Solution]:
    names, rows = get_texts(group, "name"), get_rows(group, variables)
    identities = get_identities(group, "identities", names, variables)
    for row, name, stable, identity in zip(
        rows, names, group["stable"][()].tolist(), identities, strict=True
    ):
        row |= {"name": name, "stable": stable, "identity": identity}
    for k, row in enumerate(rows):
        row |= get_extremes(group, k, row["kind"], variables)
    for k, text in enumerate(get_texts(group, "dynamics") if "dynamics" in group else ()):
        rows[k]["dynamics"] = known_kind(text, DynamicsKind)
    if "approximate" in group:
        peaks = group["peaks"][()]
        for k in np.flatnonzero(group["approximate"][()]).tolist():
            own = None if rows[k]["kind"] == "equilibrium" else peaks[peaks[:, 0] == k, 1:]
            rows[k] |= {"approximate": True, "peaks": own}
    for k, *state in group["saddles"][()].tolist() if "saddles" in group else ():
        rows[int(k)].setdefault("saddles", []).append(dict(zip(variables, state, strict=True)))
    return [Solution(**row) for row in rows]
