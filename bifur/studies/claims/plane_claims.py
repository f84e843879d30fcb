"""Claims about a plane: an equation for a whole curve, or inequalities for a region."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely

from bifur.arrays import Flags, Floats
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.model import Model
from bifur.model.specification import names_behind
from bifur.model.tree import Name
from bifur.results.comparison_record import ComparisonRecord, Finding, Verdict
from bifur.results.diagram_record import CONNECTION_KINDS
from bifur.results.plane_record import PlaneCurve, PlaneRecord
from bifur.studies.claims.reading import GLOBAL, Claim, as_entries, claims_text, read_claim
from bifur.studies.claims.statements import Relation, uses_state
from bifur.studies.claims.subject import LOOSE, TIGHT, size_at_zero
from bifur.studies.plane.frame import Frame
from bifur.tolerances import DIFFERENCE, HALF_THE_DIGITS

_GRID = 301
# In the unit square. A polygon's edge is no more exact.
_EDGE = 1e-3


class MarginGrid(NamedTuple):
    p: Floats
    q: Floats
    margins: Floats


def read_plane_claim(
    model: Model, parameters: tuple[str, ...], entry: Mapping[str, Any]
) -> tuple[Claim, list[Relation]]:
    """A formula gives the parameter that it does not use, so it may have two readings."""
    claim = read_claim(model, "", entry)
    if claim.asserts in GLOBAL:
        raise InputError(f"{claim.asserts!r} is tested on a diagram, not on a plane")
    if claim.value or (claim.relation and claim.relation.pairs[0][0] == Name("")):
        tree = claim.value.tree if claim.value else claim.relation.pairs[0][1]  # type: ignore[union-attr]
        unused = [name for name in parameters if name not in names_behind(model, [tree])]
        if not unused:
            raise InputError("this uses both parameters; write it as an equation")
        return claim, [Relation(((Name(name), tree),), is_equation=True) for name in unused]
    if claim.relation is None:
        raise InputError("on a plane, a claim is a formula or a condition")
    if not claim.relation.is_equation and (
        claim.asserts != "attractor" or uses_state(model, claim.relation.trees)
    ):
        raise InputError("on a plane, an inequality is in the parameters, and needs an 'attractor'")
    return claim, [claim.relation]


def read_plane_claims(plane: PlaneRecord, claims: Any) -> list[tuple[Claim, list[Relation]]]:
    def read(entry: Mapping[str, Any]) -> tuple[Claim, list[Relation]]:
        return read_plane_claim(plane.model, plane.parameters, entry)

    return [checks.checked(read, entry, "claims", key) for key, entry in as_entries(claims)]


@np.errstate(all="ignore")
def compare_plane(plane: PlaneRecord, claims: Any) -> ComparisonRecord:
    covered: set[str] = set()
    rows = tuple(
        _judge_curve(plane, claim, relations, covered)
        if relations[0].is_equation
        else _judge_region(plane, claim, relations[0])
        for claim, relations in read_plane_claims(plane, claims)
    )
    return ComparisonRecord(
        rows, tuple(c.label for c in plane.curves if c.label not in covered), claims_text(claims)
    )


def _misses(plane: PlaneRecord, curve: PlaneCurve, relation: Relation) -> tuple[Floats, Floats]:
    """The change of p alone, and of q alone, that would satisfy the equation at each point."""
    scope = {**curve.values, **curve.states}
    margin, shifts = relation.margin(plane.model, scope), []
    sizes = [
        np.abs(curve.values[name]) + size_at_zero(low, high)
        for name, (low, high) in plane.ranges.items()
    ]
    for name, size in zip(plane.parameters, sizes, strict=True):
        slope = (
            relation.margin(plane.model, scope | {name: scope[name] + DIFFERENCE * size}) - margin
        ) / DIFFERENCE
        shifts.append(np.where(margin == 0, 0.0, -margin / slope) + 0 * size)
    return np.nan_to_num(shifts, nan=np.inf, posinf=np.inf, neginf=np.inf), np.array(sizes)


def _judge_curve(
    plane: PlaneRecord, claim: Claim, relations: list[Relation], covered: set[str]
) -> Finding:
    findings = []
    for curve in plane.curves:
        solution_kind = "equilibrium" if curve.periods is None else "cycle"
        is_of_orbits = curve.periods is not None or curve.kind in CONNECTION_KINDS
        if claim.kind not in (None, curve.kind) or (
            claim.branch and not claim.branch.fits(curve.branch, solution_kind, curve.states)
        ):
            continue
        for relation in relations:
            shifts, sizes = _misses(plane, curve, relation)
            errors = np.abs(shifts).min(axis=0)
            k = int(errors.argmax())
            axis, agrees = (
                int(np.abs(shifts[:, k]).argmin()),
                errors[k] <= (claim.tolerance or (LOOSE if is_of_orbits else TIGHT)),
            )
            numeric, is_finite = (
                float(curve.values[plane.parameters[axis]][k]),
                bool(np.isfinite(errors[k])),
            )
            covered |= {curve.label} if agrees else set()
            note = (
                f"along all {len(errors)} points"
                if agrees
                else f"the nearest {curve.kind} curve, at its worst point"
            )
            finding = Finding(
                name=claim.name,
                claim=claim.text,
                quantity=plane.parameters[axis],
                numeric=numeric,
                analytic=float(numeric + shifts[axis, k] * sizes[axis, k]) if is_finite else None,
                verdict=Verdict.AGREES if agrees else Verdict.DISAGREES,
                point=curve.label,
                note=note,
                error=float(errors[k]) if is_finite else None,
            )
            findings.append((not agrees, float(np.median(errors)), finding))
    if findings and not min(findings, key=lambda entry: entry[:2])[0]:
        return min(findings, key=lambda entry: entry[:2])[2]
    grid = _grid(plane)[1]
    in_parameters = [r for r in relations if not uses_state(plane.model, r.trees)]
    if in_parameters and all(
        len(np.unique(r.margin(plane.model, grid) > 0)) < 2 for r in in_parameters
    ):
        return Finding(name=claim.name, claim=claim.text, quantity="", verdict=Verdict.OUTSIDE)
    if not findings:
        return Finding(
            name=claim.name,
            claim=claim.text,
            quantity="",
            verdict=Verdict.DISAGREES,
            note="there is no such curve",
        )
    return min(findings, key=lambda entry: entry[:2])[2]


def _grid(plane: PlaneRecord) -> tuple[Floats, dict[str, Floats]]:
    unit = np.stack(np.meshgrid(*[np.linspace(0, 1, _GRID)] * 2), axis=-1)
    values = Frame(plane.ranges).values(unit)
    return unit, {name: values[..., k] for k, name in enumerate(plane.parameters)}


def _margins_on_grid(plane: PlaneRecord, relation: Relation) -> MarginGrid:
    p, q = (grid := _grid(plane)[1]).values()
    return MarginGrid(p, q, relation.margin(plane.model, grid) + 0 * p)


@np.errstate(all="ignore")
def claim_outlines(plane: PlaneRecord) -> list[tuple[Finding, MarginGrid | None]]:
    """Each stored finding, and the grid whose zero level outlines its claim.

    A claim that uses the state has no outline in the parameters alone.
    """
    if plane.comparison is None:
        return []
    claims = read_plane_claims(plane, json.loads(plane.comparison.claims))
    return [
        (row, None if uses_state(plane.model, first.trees) else _margins_on_grid(plane, first))
        for (_, (first, *_)), row in zip(claims, plane.comparison, strict=False)
    ]


def _judge_region(plane: PlaneRecord, claim: Claim, relation: Relation) -> Finding:
    assert claim.branch
    frame, unit, selector = Frame(plane.ranges), _grid(plane)[0], claim.branch
    holds = _margins_on_grid(plane, relation).margins > 0

    def inside(field: str, margin: float) -> Flags:
        chosen = (r for r in plane.regions if any(map(selector.fits_family, getattr(r, field))))
        shapes = [
            shapely.Polygon(frame.unit(r.rings[0]), [frame.unit(h) for h in r.rings[1:]]).buffer(
                _EDGE
            )
            for r in chosen
        ]
        return np.asarray(
            shapely.contains_xy(
                shapely.union_all(shapes).buffer(margin - _EDGE), unit[..., 0], unit[..., 1]
            )
        )

    possible, sure, true = (
        inside("families", _EDGE),
        inside("families", -_EDGE),
        inside("families", HALF_THE_DIGITS),
    )
    wrong, unknown = holds & ~possible & ~inside("families_in_part", _EDGE), holds & ~possible
    analytic, numeric = float(holds.mean()), float(true.mean())
    if not holds.any() or (selector.kind == "cycle" and not plane.has_cycles):
        verdict, note = Verdict.OUTSIDE, "this plane cannot tell"
    elif wrong.any():
        verdict, note = Verdict.DISAGREES, f"false on {wrong.mean():.1%} of the plane"
    elif unknown.any():
        verdict, note = Verdict.OUTSIDE, "a boundary that is not traced runs through it"
    elif (sure & ~holds).any():
        verdict, note = (
            Verdict.SUFFICIENT,
            f"the true region is larger, by {(true & ~holds).mean():.1%} of the plane",
        )
    else:
        verdict, note = Verdict.AGREES, f"on a grid of {_GRID} by {_GRID}"
    return Finding(
        name=claim.name,
        claim=claim.text,
        quantity="area",
        verdict=verdict,
        analytic=analytic,
        numeric=numeric,
        note=note,
    )
