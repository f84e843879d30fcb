"""Claims of a critical value: a formula, a printed number, or the boundary of a relation."""

import math

from bifur.results.comparison_record import Finding, Verdict
from bifur.results.diagram_record import SpecialPoint
from bifur.results.stops import Stop
from bifur.studies.claims.reading import Claim
from bifur.studies.claims.relation_boundaries import (
    BranchLine,
    ParameterLine,
    values_inside,
    values_outside,
)
from bifur.studies.claims.statements import Relation, uses_state
from bifur.studies.claims.subject import LOOSE, Subject, judged

# A relation with more roots than this holds along whole stretches, but for rounding.
_MANY_ROOTS = 24
# The state counts less than the parameter, since at a fold it is located less exactly.
_STATE_WEIGHT = 0.1
_TRUE_ENDS = (Stop.ORTHANT, Stop.UNDEFINED, Stop.JUMP)


def judge_value(subject: Subject, claim: Claim, analytic: float, unit: float = 0.0) -> Finding:
    if not math.isfinite(analytic):
        return subject.finding(claim, Verdict.DISAGREES, note="it has no finite, real value")
    errors = {point: subject.error(analytic, point.value) for point in subject.candidates(claim)}
    finding = _nearest(subject, claim, analytic, errors, unit)
    if finding.verdict is Verdict.DISAGREES:
        finding = _at_an_end(subject, claim, analytic, unit) or finding
    if finding.agrees or subject.is_inside(analytic):
        return finding
    return subject.finding(claim, Verdict.OUTSIDE, analytic=analytic)


def _at_an_end(subject: Subject, claim: Claim, analytic: float, unit: float) -> Finding | None:
    """A branch may end with no special point, as where all die out under a rate such as S*I/N."""
    names = claim.branch.names(subject.diagram) if claim.branch else None
    for branch in subject.diagram.branches if claim.kind is None else ():
        for stop, value in zip(branch.ends, branch.values[[0, -1]].tolist(), strict=True):
            error, is_named = subject.error(analytic, value), names is None or branch.name in names
            verdict = judged(analytic - value, error, claim.tolerance or LOOSE, unit)
            if is_named and stop in _TRUE_ENDS and verdict is Verdict.AGREES:
                note = f"no point is listed, but {branch.name!r} ends there"
                return subject.finding(
                    claim, verdict, analytic=analytic, numeric=value, error=error, note=note
                )
    return None


def _nearest(
    subject: Subject,
    claim: Claim,
    analytic: float,
    errors: dict[SpecialPoint, float],
    unit: float = 0.0,
) -> Finding:
    if not errors:
        note = f"there is no {claim.kind or 'special'} point"
        note += f" on {claim.branch.text}" if claim.branch else ""
        return subject.finding(claim, Verdict.DISAGREES, analytic=analytic, note=note)
    point = min(errors, key=lambda p: abs(p.value - analytic) if unit else errors[p])
    verdict = judged(analytic - point.value, errors[point], subject.tolerance(claim, point), unit)
    note = "to the printed digits" if unit and errors[point] > subject.tolerance(claim) else ""
    if verdict is Verdict.DISAGREES:
        note = f"the nearest {claim.kind or 'special'} point is shown"
    else:
        subject.cover(claim, point.value)
    return subject.finding(
        claim, verdict, analytic=analytic, numeric=point.value, error=errors[point],
        point=point.label, note=note * (verdict is not Verdict.LAST_DIGIT),
    )  # fmt: skip


def judge_boundaries(subject: Subject, claim: Claim, relation: Relation) -> list[Finding]:
    """One row for each value at which the two sides are equal."""
    if uses_state(subject.model, relation.trees):
        return _on_branches(subject, claim, relation)
    line = ParameterLine(subject, relation, values_inside(subject))
    roots = line.roots()
    if len(roots) > _MANY_ROOTS:
        note = f"it singles out no value of {subject.parameter}"
        return [subject.finding(claim, Verdict.DISAGREES, note=note)]
    if roots:
        return [judge_value(subject, claim, line.value(root)) for root in roots]
    lines = [ParameterLine(subject, relation, values) for values in values_outside(subject)]
    beyond = [line.value(root) for line in lines for root in line.roots()[:1]]
    if not beyond:
        note = f"no value of {subject.parameter} solves it"
        return [subject.finding(claim, Verdict.DISAGREES, note=note)]
    # A parameter with a positive range is seldom meant to be negative.
    nearest = min(beyond, key=lambda v: (v * subject.high < 0, abs(v - subject.low)))
    return [subject.finding(claim, Verdict.OUTSIDE, analytic=nearest)]


def _on_branches(subject: Subject, claim: Claim, relation: Relation) -> list[Finding]:
    """Judge a relation that involves the state.

    At a fold the parameter hardly moves, so the error counts the state too.
    """
    chosen = claim.branch.names(subject.diagram) if claim.branch else subject.curves.keys()
    findings: list[Finding] = []
    for name, curve in subject.curves.items():
        line = BranchLine(subject, relation, curve) if name in chosen else None
        if line is None or len(roots := line.roots()) > _MANY_ROOTS:
            continue
        system = curve.face.system
        places = {
            point: system.point(point.state, point.value)
            for point in subject.candidates(claim)
            if name in point.branches
        }
        for u in map(line.point, roots):
            errors = {
                point: max(
                    subject.error(u[-1], point.value), _STATE_WEIGHT * system.field.distance(v, u)
                )
                for point, v in places.items()
            }
            new = _nearest(subject, claim, float(u[-1]), errors)
            if not any(old.agrees and new.agrees and old.point == new.point for old in findings):
                findings.append(new)
    if findings:
        return sorted(findings, key=lambda finding: finding.analytic or 0.0)
    is_refuted = claim.branch and (claim.kind and subject.candidates(claim))
    note = f"it has no solution on {claim.branch.text if claim.branch else 'any branch'}"
    return [subject.finding(claim, Verdict.DISAGREES if is_refuted else Verdict.OUTSIDE, note=note)]
