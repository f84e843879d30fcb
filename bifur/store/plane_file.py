"""A two-parameter diagram, to and from a file."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bifur.files import PathLike
from bifur.results.diagram_record import ANSWERS
from bifur.results.identity import Identity
from bifur.results.kinds import PlanePointKind, known_kind
from bifur.results.plane_record import PlaneCurve, PlanePoint, PlaneRecord, Region
from bifur.results.stops import Stop
from bifur.store.comparison_group import get_comparison, put_comparison
from bifur.store.container import Group, get_texts, put_table, put_texts, subgroup, writing
from bifur.store.identity_rows import get_identities, put_identities
from bifur.store.model_group import get_model, get_settings, put_context
from bifur.store.persistence_rows import VERDICTS

_OPTIONAL = ("omega", "l1", "periods")
_CONTENTS = ("attractors", "families"), ("in_part", "families_in_part")


def save_plane(plane: PlaneRecord, path: PathLike) -> None:
    with writing(path, "plane") as file:
        file.attrs.update(name=plane.name, complete=plane.complete, has_cycles=plane.has_cycles)
        file.attrs.update(parameters=plane.parameters, ranges=list(plane.ranges.values()))
        put_context(file, plane.model, plane.settings, plane.versions)
        put_texts(file, "remarks", plane.remarks)
        put_comparison(file, plane.comparison)
        put_region = partial(_put_region, variables=plane.model.variables)
        for title, put in ("curves", _put_curve), ("points", _put_point), ("regions", put_region):
            parent = subgroup(file, title)
            for index, entry in enumerate(getattr(plane, title)):
                put(subgroup(parent, str(index)), entry)


def _put_curve(group: Group, curve: Any) -> None:
    group.attrs.update(
        kind=curve.kind,
        label=curve.label,
        branch=curve.branch,
        ends=[end.name.lower() for end in curve.ends],
    )
    put_table(group, "values", curve.values)
    put_table(group, "states", curve.states)
    group.update(
        {
            name: getattr(curve, name)
            for name in ("attracts", *_OPTIONAL)
            if getattr(curve, name) is not None
        }
    )


def _put_point(group: Group, point: Any) -> None:
    group.attrs.update(kind=point.kind, label=point.label, residual=point.residual)
    put_table(group, "values", point.values)
    put_table(group, "state", point.state)
    put_texts(group, "curves", point.curves)


def _put_region(group: Group, region: Any, variables: Sequence[str]) -> None:
    group.attrs.update(name=region.name, persistent=ANSWERS[region.persistent])
    for names, families in _CONTENTS:
        put_texts(group, names, getattr(region, names))
        put_identities(group, families, [*map(Identity, getattr(region, families))], variables)
    put_table(group, "rings", {str(k): ring for k, ring in enumerate(region.rings)})


def _members(parent: Group) -> list[Group]:
    return [parent[str(index)] for index in range(len(parent))]


def _get_curve(group: Group, parameters: Sequence[str], variables: Sequence[str]) -> PlaneCurve:
    first, last = (Stop[end.upper()] for end in group.attrs["ends"])
    values, states = (
        {x: group[title][x][()] for x in names}
        for title, names in (("values", parameters), ("states", variables))
    )
    arrays = {name: group[name][()] for name in ("attracts", *_OPTIONAL) if name in group}
    if {len(array) for array in (*values.values(), *states.values())} != {
        len(arrays["attracts"]) + 1
    }:
        raise ValueError(f"the arrays of {group.name} differ in length")
    texts: dict[str, Any] = {name: str(group.attrs[name]) for name in ("kind", "label", "branch")}
    return PlaneCurve(values=values, states=states, ends=(first, last), **texts, **arrays)


def _get_point(group: Group, parameters: Sequence[str], variables: Sequence[str]) -> PlanePoint:
    return PlanePoint(
        kind=known_kind(group.attrs["kind"], PlanePointKind),
        label=str(group.attrs["label"]),
        residual=float(group.attrs["residual"]),
        values={name: float(group["values"][name][()]) for name in parameters},
        state={name: float(group["state"][name][()]) for name in variables},
        curves=tuple(get_texts(group, "curves")),
    )


def _get_region(group: Group, variables: Sequence[str]) -> Region:
    contents: dict[str, Any] = {}
    for names, families in _CONTENTS:
        contents[names] = tuple(get_texts(group, names))
        identities = get_identities(group, families, contents[names], variables)
        contents[families] = tuple(identity.family for identity in identities)
    rings = [np.reshape(ring[()], (-1, 2)) for ring in _members(group["rings"])]
    return Region(
        name=str(group.attrs["name"]),
        **contents,
        rings=rings,
        persistent=VERDICTS[group.attrs.get("persistent", ANSWERS[None])],
    )


def get_plane(file: Group) -> PlaneRecord:
    model, (p, q) = get_model(file), map(str, file.attrs["parameters"])
    if not {p, q} <= model.parameters.keys():
        raise ValueError("its parameters are not the model's")
    return PlaneRecord(
        model=model,
        ranges={
            name: (low, high)
            for name, (low, high) in zip((p, q), file.attrs["ranges"].tolist(), strict=True)
        },
        name=str(file.attrs["name"]),
        curves=[_get_curve(group, (p, q), model.variables) for group in _members(file["curves"])],
        points=[_get_point(group, (p, q), model.variables) for group in _members(file["points"])],
        regions=[_get_region(group, model.variables) for group in _members(file["regions"])],
        remarks=get_texts(file, "remarks"),
        complete=bool(file.attrs["complete"]),
        has_cycles=bool(file.attrs["has_cycles"]),
        settings=get_settings(file),
        versions=dict(file["versions"].attrs),
        comparison=get_comparison(file),
    )
