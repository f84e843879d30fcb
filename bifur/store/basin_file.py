"""Basins, and their shares along a diagram, to and from a file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bifur.files import PathLike
from bifur.results.basin_record import OUT_OF_BOUNDS, BasinRecord
from bifur.results.diagram_record import Shares
from bifur.results.solutions import Orbit, with_extremes
from bifur.store.container import (
    Group,
    get_table,
    get_texts,
    put_table,
    put_texts,
    subgroup,
    writing,
)
from bifur.store.model_group import get_model, get_settings, put_context
from bifur.store.solution_rows import get_solutions, put_solutions


def _put_box(
    group: Group, ranges: Mapping[str, Sequence[float]], start: Mapping[str, float]
) -> None:
    put_texts(group, "varied", ranges)
    group["ranges"] = list(ranges.values())
    put_table(group, "start", start)


def _get_box(group: Group, variables: Sequence[str]) -> dict:
    pairs = zip(get_texts(group, "varied"), group["ranges"][()].tolist(), strict=True)
    ranges, held = {name: (low, high) for name, (low, high) in pairs}, get_table(group, "start")
    if not ranges or not {*ranges, *held} <= {*variables}:
        raise ValueError("its ranges are not those of the model's variables")
    return {"ranges": ranges, "start": {x: float(held[x]) for x in variables if x in held}}


def save_basins(basins: BasinRecord, path: PathLike) -> None:
    with writing(path, "basins") as file:
        file.attrs.update(name=basins.name, complete=basins.complete, is_planar=basins.is_planar)
        put_context(file, basins.model, basins.settings, basins.versions)
        put_texts(file, "remarks", basins.remarks)
        _put_box(file, basins.ranges, basins.start)
        put_table(file, "starts", basins.starts)
        file.update(labels=basins.labels, fractions=basins.fractions, errors=basins.errors)
        for title in "attractors", "equilibria":
            put_solutions(subgroup(file, title), getattr(basins, title), basins.model.variables)
        orbits = subgroup(file, "separatrices")
        for index, orbit in enumerate(basins.separatrices):
            (group := subgroup(orbits, str(index)))["times"] = orbit.times
            put_table(group, "states", orbit.states)


def get_basins(file: Group) -> BasinRecord:
    model, labels, errors = get_model(file), file["labels"][()], file["errors"][()]
    variables = model.variables
    starts = {x: file["starts"][x][()] for x in variables}
    attractors = get_solutions(file["attractors"], variables)
    is_whole = {array.shape for array in starts.values()} == {labels.shape}
    has_known_labels = OUT_OF_BOUNDS <= labels.min() <= labels.max() < len(attractors)
    if not (is_whole and has_known_labels and len(errors) == len(attractors)):
        raise ValueError("its labels do not fit its starts and attractors")
    groups = (file["separatrices"][str(k)] for k in range(len(file["separatrices"])))
    orbits = [Orbit(g["times"][()], {x: g["states"][x][()] for x in variables}) for g in groups]
    return BasinRecord(
        model=model, name=str(file.attrs["name"]), **_get_box(file, variables), starts=starts,
        labels=labels, attractors=list(map(with_extremes, attractors)), errors=errors,
        equilibria=get_solutions(file["equilibria"], variables),
        separatrices=orbits,
        is_planar=bool(file.attrs["is_planar"]), remarks=get_texts(file, "remarks"),
        complete=bool(file.attrs["complete"]), settings=get_settings(file),
        versions=dict(file["versions"].attrs),
    )  # fmt: skip


def put_shares(parent: Group, shares: Shares | None) -> None:
    if shares:
        group = subgroup(parent, "shares")
        _put_box(group, shares.ranges, shares.start)
        put_texts(group, "name", shares.fractions)
        group.update(values=shares.values, escaped=shares.escaped, unsettled=shares.unsettled)
        for title in "fractions", "errors":
            group[title] = np.reshape([*getattr(shares, title).values()], (-1, len(shares.values)))


def get_shares(parent: Group, variables: Sequence[str]) -> Shares | None:
    if "shares" not in parent:
        return None
    group = parent["shares"]
    names = get_texts(group, "name")
    tables: dict[str, Any] = {
        t: dict(zip(names, group[t][()], strict=True)) for t in ("fractions", "errors")
    }
    columns = {title: group[title][()] for title in ("values", "escaped", "unsettled")}
    return Shares(**_get_box(group, variables), **tables, **columns)
