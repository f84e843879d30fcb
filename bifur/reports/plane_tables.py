"""A two-parameter diagram as tables."""

from typing import Any

import numpy as np

from bifur.model import names
from bifur.reports.table import Table
from bifur.results.diagram_record import ANSWERS
from bifur.results.plane_record import PlaneRecord
from bifur.results.solutions import state_text


def plane_heading(plane: PlaneRecord) -> str:
    ranges = ", ".join(
        f"{p} from {low:.10g} to {high:.10g}" for p, (low, high) in plane.ranges.items()
    )
    return f"{plane.name}: {ranges}{'' if plane.complete else ' (INCOMPLETE)'}"


def plane_tables(plane: PlaneRecord) -> list[Table]:
    points = [
        (
            p.label,
            p.kind,
            *(f"{v:.10g}" for v in p.values.values()),
            state_text(p.state),
            ", ".join(p.curves),
        )
        for p in plane.points
    ]
    persists = ["all persist"] if any(r.persistent is not None for r in plane.regions) else []
    regions = [
        (
            r.name,
            *(f"{low:.5g} to {high:.5g}" for low, high in r.extent),
            *[ANSWERS[r.persistent]] * len(persists),
        )
        for r in plane.regions
    ]
    curves = [
        (
            c.label,
            c.kind,
            c.branch,
            *("({:.5g}, {:.5g})".format(*(v[k] for v in c.values.values())) for k in (0, -1)),
            "yes" if c.attracts.all() else "in part" if c.attracts.any() else "no",
        )
        for c in plane.curves
    ]
    return [
        Table(("label", "kind", *plane.parameters, "state", "curves"), points, "Special points"),
        Table(("attractors", *plane.parameters, *persists), regions, "Regions"),
        Table(("label", "kind", "branch", "from", "to", "changes an attractor"), curves, "Curves"),
    ]


def plane_table(plane: PlaneRecord, name: str) -> Table:
    name = names.resolve(name, ("curves", "points", "regions"), "table")
    fixed = ("label", "kind", "branch", "omega", "l1", "period", "region", "name", "ring")
    own = [f"model.{n}" if n in fixed else n for n in (*plane.parameters, *plane.model.variables)]
    rows: list[Any] = []
    if name == "points":
        rows = [(p.label, p.kind, *p.values.values(), *p.state.values()) for p in plane.points]
        return Table(("label", "kind", *own), rows)
    if name == "regions":
        for number, region in enumerate(plane.regions, start=1):
            rows += [
                (number, region.name, k, *xy)
                for k, ring in enumerate(region.rings)
                for xy in ring.tolist()
            ]
        return Table(("region", "name", "ring", *own[:2]), rows)
    for c in plane.curves:
        extras = [
            np.full(len(c.attracts) + 1, None) if e is None else e
            for e in (c.omega, c.l1, c.periods)
        ]
        columns = (column.tolist() for column in (*c.values.values(), *c.states.values(), *extras))
        rows += [(c.label, c.kind, c.branch, *row) for row in zip(*columns, strict=True)]
    return Table(("label", "kind", "branch", *own, "omega", "l1", "period"), rows)


def plane_brief(plane: PlaneRecord) -> dict[str, Any]:
    entries = {
        name: getattr(plane, name)
        for name in ("name", "parameters", "ranges", "complete", "points", "remarks")
    }
    entries["curves"] = [
        {name: getattr(c, name) for name in ("label", "kind", "branch", "ends")}
        for c in plane.curves
    ]
    entries["regions"] = [
        {
            name: getattr(r, name)
            for name in ("name", "attractors", "in_part", "persistent", "extent")
        }
        for r in plane.regions
    ]
    return entries | ({"comparison": plane.comparison} if plane.comparison else {})
