"""What the user should know about a plane."""

from collections.abc import Sequence

import numpy as np

from bifur.arrays import Floats
from bifur.results.kinds import PointKind
from bifur.results.plane_record import PlaneCurve, Region
from bifur.results.solutions import state_text
from bifur.results.stops import Stop
from bifur.studies.plane.frame import Frame, Slice
from bifur.studies.remarks import Remarks, listed


def _values_text(frame: Frame, values: Floats) -> str:
    return state_text(dict(zip(frame.names, values, strict=True)))


# In the unit square: about one step of a curve.
_ONE_STEP = 0.02


def review_curves(
    frame: Frame, curves: Sequence[PlaneCurve], lost: Sequence[tuple[PointKind, Floats]],
    remarks: Remarks,
) -> None:  # fmt: skip
    """Remark on unplanned ends, and on the `lost` points of the unit square, which got no curve."""
    for curve in curves:
        for end, index in zip(curve.ends, (0, -1), strict=True):
            where = _values_text(
                frame, np.array([values[index] for values in curve.values.values()])
            )
            text = f"Curve {curve.label} stops at {where}: {end}."
            if end.failed or end is Stop.BUDGET:
                remarks.add_failure(text)
            elif end in (Stop.UNDEFINED, Stop.PERIOD):
                remarks.add(text)
    for kind, unit in lost:
        lines = (frame.line(curve) for curve in curves if curve.kind == kind)
        if all(np.linalg.norm(line - unit, axis=1).min() > _ONE_STEP for line in lines):
            where = _values_text(frame, frame.values(unit))
            remarks.add(f"No curve could be followed from the {kind} at {where}.", kind)
            if kind in ("hopf", "saddle-node"):
                remarks.complete = False


def review_regions(found: Sequence[Region], remarks: Remarks) -> None:
    if mixed := list(dict.fromkeys(repr(region.name) for region in found if region.in_part)):
        remarks.add(
            f"A boundary that is not traced runs through {listed(mixed)}. The figure hatches it."
        )


def review_slices(frame: Frame, slices: Sequence[Slice], remarks: Remarks) -> None:
    limits = [
        cut.values(branch.limit)
        for cut in slices
        for branch in cut.diagram.branches
        if branch.limit is not None and all(p.value != branch.limit for p in cut.diagram.points)
    ]
    if limits:
        where = listed([f"({_values_text(frame, values)})" for values in limits], 3)
        remarks.add(
            f"Cycles end in a global bifurcation, such as at {where}. Its curve is not traced."
        )
    if short := sum(cut.is_short_of_work for cut in slices):
        remarks.add(
            f"{short} of the {len(slices)} slices used up their share of the work, and may leave "
            "out cycles and attractors. Narrow the ranges, or raise effort for more."
        )
    if cut := next((cut for cut in slices if not cut.diagram.complete), None):
        remarks.add_failure(
            f"A slice at {frame.names[1 - cut.axis]} = {cut.held:.6g} is incomplete. "
            f"{' '.join(cut.diagram.remarks)}"
        )
    for text in slices[0].remarks_on_model:
        remarks.add(text)
