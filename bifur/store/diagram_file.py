"""A one-parameter diagram, to and from a file."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bifur.files import PathLike
from bifur.results.diagram_record import (
    CONNECTION_KINDS,
    Branch,
    DiagramRecord,
    Regime,
    SearchSummary,
    SpecialPoint,
)
from bifur.results.identity import Identity
from bifur.results.kinds import DynamicsKind, SolutionKind, known_kind
from bifur.results.solutions import Solution
from bifur.results.stops import Stop
from bifur.store.basin_file import get_shares, put_shares
from bifur.store.comparison_group import get_comparison, put_comparison
from bifur.store.container import (
    Group,
    get_table,
    get_texts,
    put_table,
    put_texts,
    subgroup,
    writing,
)
from bifur.store.cycle_arrays import get_cycles, put_cycles
from bifur.store.identity_rows import get_identities, put_identities
from bifur.store.model_group import get_model, get_settings, put_context
from bifur.store.persistence_rows import get_persistence, put_persistence
from bifur.store.solution_rows import column, get_rows, get_solutions, put_rows, put_solutions

_SOTOMAYOR = ("parameter", "mixed", "quadratic", "cubic")
_OPTIONAL = ("omega", "l1", "period")
_ARRAYS = ("values", "stable", "eigenvalues", "tangents")


def save_diagram(diagram: DiagramRecord, path: PathLike) -> None:
    with writing(path, "diagram") as file:
        put_diagram(file, diagram)


def put_diagram(group: Group, diagram: DiagramRecord) -> None:
    for name in ("name", "parameter", "range", "engine", "complete", "has_cycles"):
        group.attrs[name] = getattr(diagram, name)
    put_context(group, diagram.model, diagram.settings, diagram.versions)
    put_texts(group, "remarks", diagram.remarks)
    branches = subgroup(group, "branches")
    for index, branch in enumerate(diagram.branches):
        _put_branch(subgroup(branches, str(index)), branch)
    identities = [branch.identity for branch in diagram.branches]
    put_identities(group, "identities", identities, diagram.model.variables)
    _put_points(subgroup(group, "points"), diagram)
    _put_regimes(subgroup(group, "regimes"), diagram)
    put_comparison(group, diagram.comparison)
    put_shares(group, diagram.shares)
    if diagram.simulated:
        put_solutions(subgroup(group, "simulated"), diagram.simulated, diagram.model.variables)
    if diagram.search:
        subgroup(group, "search").attrs.update(vars(diagram.search))


def get_diagram(group: Group) -> DiagramRecord:
    model, stored = get_model(group), group["branches"]
    members = [stored[str(index)] for index in range(len(stored))]
    names = [str(member.attrs["name"]) for member in members]
    identities = get_identities(group, "identities", names, model.variables)
    branches = [
        _get_branch(*pair, model.variables) for pair in zip(members, identities, strict=True)
    ]
    low, high = group.attrs["range"].tolist()
    if group.attrs["parameter"] not in model.parameters:
        raise ValueError("its parameter is not one of the model's")
    return DiagramRecord(
        model=model,
        parameter=str(group.attrs["parameter"]),
        range=(low, high),
        name=str(group.attrs["name"]),
        points=_get_points(group["points"], model.variables, branches),
        branches=branches,
        regimes=_get_regimes(group["regimes"], model.variables),
        remarks=get_texts(group, "remarks"),
        complete=bool(group.attrs["complete"]),
        has_cycles=bool(group.attrs.get("has_cycles", False)),
        engine=str(group.attrs["engine"]),
        settings=get_settings(group),
        versions=dict(group["versions"].attrs),
        comparison=get_comparison(group),
        shares=get_shares(group, model.variables),
        simulated=get_solutions(group["simulated"], model.variables)
        if "simulated" in group
        else [],
        search=_get_search(group["search"].attrs) if "search" in group else None,
    )


def _get_search(stored: Mapping[str, Any]) -> SearchSummary:
    return SearchSummary(int(stored["values"]), int(stored["runs"]), float(stored["unseen"]))


def _put_branch(group: Group, branch: Branch) -> None:
    group.attrs.update(kind=branch.kind, name=branch.name, stop=branch.stop.value)
    group.attrs["dynamics"] = branch.dynamics
    group.attrs["ends"] = [end.name.lower() for end in branch.ends]
    for name in _ARRAYS:
        group[name] = getattr(branch, name)
    put_table(group, "states", branch.states)
    if branch.kind == "cycle":
        put_cycles(group, branch)


def _get_branch(group: Group, identity: Identity, variables: Sequence[str]) -> Branch:
    arrays = {name: group[name][()] for name in _ARRAYS}
    states = {name: group["states"][name][()] for name in variables}
    if len({len(array) for array in (*arrays.values(), *states.values())}) != 1:
        raise ValueError(f"the arrays of {group.name} differ in length")
    first, last = (Stop[end.upper()] for end in group.attrs["ends"])
    kind, name = known_kind(group.attrs["kind"], SolutionKind), str(group.attrs["name"])
    arrays |= get_cycles(group, variables) if kind == "cycle" else {}
    arrays["dynamics"] = known_kind(group.attrs.get("dynamics", "flow"), DynamicsKind)
    return Branch(
        kind=kind, name=name, identity=identity, states=states, ends=(first, last), **arrays
    )


def _put_points(group: Group, diagram: DiagramRecord) -> None:
    points = diagram.points
    put_texts(group, "label", [point.label for point in points])
    put_rows(group, points, diagram.model.variables)
    put_texts(group, "criticality", [point.criticality or "" for point in points])
    for name in ("residual", *_OPTIONAL):
        group[name] = column([getattr(point, name) for point in points])
    tests = {name: column([(p.sotomayor or {}).get(name) for p in points]) for name in _SOTOMAYOR}
    put_table(group, "sotomayor", tests)
    on_branch = [[branch.name in point.branches for branch in diagram.branches] for point in points]
    group["on_branch"] = np.array(on_branch, dtype=bool).reshape(len(points), len(diagram.branches))
    group["snic"] = np.array([point.snic for point in points], dtype=bool)
    if any(point.saddles for point in points):
        group["saddle_quantity"] = column([point.saddle_quantity for point in points])
        group["saddle_focus"] = np.array([bool(point.saddle_focus) for point in points])
        targets = [point.saddles[-1] if point.saddles else {} for point in points]
        variables = diagram.model.variables
        put_table(group, "targets", {x: column([t.get(x) for t in targets]) for x in variables})


def _get_connection(group: Group, i: int, row: dict[str, Any]) -> dict[str, Any]:
    if row["kind"] == "heteroclinic":
        target = {x: float(group["targets"][x][i]) for x in row["state"]}
        return {"saddles": [row["state"], target]}
    quantity, is_focus = float(group["saddle_quantity"][i]), bool(group["saddle_focus"][i])
    return {"saddles": [row["state"]], "saddle_quantity": quantity, "saddle_focus": is_focus}


def _get_points(
    group: Group, variables: Sequence[str], branches: Sequence[Branch]
) -> list[SpecialPoint]:
    labels, criticalities = get_texts(group, "label"), get_texts(group, "criticality")
    numbers = {name: group[name][()].tolist() for name in ("residual", *_OPTIONAL)}
    tests, on_branch = get_table(group, "sotomayor"), group["on_branch"][()]
    points = []
    for i, row in enumerate(get_rows(group, variables)):
        row |= {name: numbers[name][i] for name in _OPTIONAL if not math.isnan(numbers[name][i])}
        if criticalities[i] and math.isnan(tests["cubic"][i]):  # l1 applies, even if it is NaN
            row["l1"] = numbers["l1"][i]
        if row["kind"] in CONNECTION_KINDS:
            row |= _get_connection(group, i, row)
        row["snic"] = "snic" in group and bool(group["snic"][i])
        sotomayor = {name: float(tests[name][i]) for name in _SOTOMAYOR}
        points.append(
            SpecialPoint(
                label=labels[i],
                criticality=criticalities[i] or None,
                residual=numbers["residual"][i],
                sotomayor=None if all(map(math.isnan, sotomayor.values())) else sotomayor,
                branches=tuple(b.name for b, on in zip(branches, on_branch[i], strict=True) if on),
                **row,
            )
        )
    return points


def _put_regimes(group: Group, diagram: DiagramRecord) -> None:
    regimes = diagram.regimes
    group["low"], group["high"] = [r.low for r in regimes], [r.high for r in regimes]
    group["approximate"] = np.array([regime.approximate for regime in regimes], dtype=bool)
    put_texts(group, "description", [regime.description for regime in regimes])
    put_persistence(group, regimes)
    table = subgroup(group, "attractors")
    solutions = [solution for regime in regimes for solution in regime.attractors]
    table["regime"] = np.repeat(range(len(regimes)), [len(r.attractors) for r in regimes])
    put_solutions(table, solutions, diagram.model.variables)


def _get_regimes(group: Group, variables: Sequence[str]) -> list[Regime]:
    table = group["attractors"]
    lows, highs = group["low"][()].tolist(), group["high"][()].tolist()
    attractors: list[list[Solution]] = [[] for _ in lows]
    for regime, solution in zip(table["regime"][()], get_solutions(table, variables), strict=True):
        attractors[regime].append(solution)
    rough = group["approximate"][()] if "approximate" in group else np.zeros((len(lows), 2), bool)
    return [
        Regime(
            low=low,
            high=high,
            attractors=tuple(solutions),
            approximate=(first, last),
            persistence=verdict,
        )
        for low, high, solutions, (first, last), verdict in zip(
            lows, highs, attractors, rough.tolist(), get_persistence(group, len(lows)), strict=True
        )
    ]
