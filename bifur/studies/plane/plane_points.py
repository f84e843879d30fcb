"""The points of codimension two, with those on curves of orbits."""

import dataclasses
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bifur.continuation.curves.chart import ParameterPlane
from bifur.results.plane_record import POINT_LABELS, PlaneCurve, PlanePoint
from bifur.studies.plane.connection_curves import OrbitCurvePoint
from bifur.studies.plane.frame import Frame, passes_through
from bifur.tolerances import SAME


def with_orbit_points(
    plane: ParameterPlane, frame: Frame, points: Sequence[PlanePoint], curves: Sequence[PlaneCurve],
    orbit_points: Sequence[OrbitCurvePoint],
) -> list[PlanePoint]:  # fmt: skip
    found, counts, system = list(points), Counter[str](), plane.system
    for kind, xpq, residual, label in sorted(orbit_points, key=lambda each: each.xpq[-2]):
        for k, point in enumerate(found):
            own = np.array([*map(point.state.get, system.names), *point.values.values()])
            if point.kind == kind and plane.distance(own, xpq) < SAME:
                found[k] = dataclasses.replace(point, curves=(*point.curves, label))
                break
        else:
            others = (c for c in curves if c.kind == "saddle-node" and kind == "saddle-node-loop")
            folds = [c.label for c in others if passes_through(frame.line(c), frame.unit(xpq[-2:]))]
            # A saddle's eigenvalue also vanishes where two branches cross, which has no name.
            if folds or kind != "saddle-node-loop":
                counts[kind] += 1
                found.append(
                    PlanePoint(
                        kind=kind, label=f"{POINT_LABELS[kind]}{counts[kind]}",
                        values=dict(zip(frame.names, xpq[-2:].tolist(), strict=True)),
                        state=system.state(xpq[:-1]), curves=(*folds, label), residual=residual,
                    )
                )  # fmt: skip
    return found
