"""Claims that a state attracts, or exists, on an interval or wherever an inequality holds."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bifur.results.comparison_record import Finding, Verdict
from bifur.results.diagram_record import Regime
from bifur.results.labels import labels_of
from bifur.studies.claims.branch_selection import Selector
from bifur.studies.claims.reading import Claim
from bifur.studies.claims.relation_boundaries import BranchLine, ParameterLine, values_inside
from bifur.studies.claims.statements import Relation, uses_state
from bifur.studies.claims.subject import LOOSE, Subject, judged
from bifur.studies.claims.value_claims import judge_boundaries
from bifur.studies.remarks import listed
from bifur.tolerances import HALF_THE_DIGITS, LOCATED, SAME

# In slacks. A narrower regime may be only the gap between two estimates of one point.
_WHOLE_REGIME = 1e3


class Span(NamedTuple):
    """A claimed interval. `units` are those of the ends' last printed digits."""

    low: float
    high: float
    units: tuple[float, float] = (0.0, 0.0)
    is_unstable: bool = False  # on the piece of the branch where a condition on the state holds


def judge_interval(subject: Subject, claim: Claim) -> list[Finding]:
    assert claim.interval
    (low, high), (first, last) = map(subject.number, claim.interval), claim.interval
    if not low < high:
        return [subject.finding(claim, Verdict.DISAGREES, note="the interval is empty")]
    if high <= subject.low or low >= subject.high:
        return [subject.finding(claim, Verdict.OUTSIDE, analytic=min(low, high, key=abs))]
    span = Span(max(low, subject.low), min(high, subject.high), (first.unit, last.unit))
    findings = _judge_span(subject, claim, span)
    return [max(findings, key=lambda finding: (finding.verdict.rank, finding.error or 0.0))]


def judge_inequality(subject: Subject, claim: Claim, relation: Relation) -> list[Finding]:
    if not claim.asserts:
        return _judge_unexplained(subject, claim, relation)
    spans = where_it_holds(subject, claim, relation)
    if not spans:
        return [subject.finding(claim, Verdict.OUTSIDE, note="it holds nowhere in this diagram")]
    return [finding for span in spans for finding in _judge_span(subject, claim, span)]


def _judge_unexplained(subject: Subject, claim: Claim, relation: Relation) -> list[Finding]:
    """Judge a bare inequality: its boundary is a point, or it ensures some attractor."""
    findings = judge_boundaries(subject, claim, relation)
    if claim.kind or not any(finding.verdict is Verdict.DISAGREES for finding in findings):
        return findings
    branches = subject.diagram.branches
    choices = [Selector(branch.name, branch.kind, None, is_exact=True) for branch in branches]
    for choice in [claim.branch] if claim.branch else choices:
        guess = dataclasses.replace(claim, branch=choice, asserts="attractor")
        rows = judge_inequality(subject, guess, relation)
        if max(row.verdict.rank for row in rows) == Verdict.SUFFICIENT.rank and any(
            r.point for r in rows
        ):
            return [
                dataclasses.replace(r, note=f"for {choice.text} to attract; {r.note}") for r in rows
            ]
    return findings


def where_it_holds(subject: Subject, claim: Claim, relation: Relation) -> list[Span]:
    if not uses_state(subject.model, relation.trees):
        line = ParameterLine(subject, relation, values_inside(subject))
        return _merged(subject, (Span(line.value(a), line.value(b)) for a, b in line.stretches()))
    assert claim.branch
    spans = []
    for branch in claim.branch.branches(subject.diagram):
        if branch.name in subject.curves:
            along = BranchLine(subject, relation, subject.curves[branch.name])
            for start, end in along.stretches():
                inner = slice(math.floor(start + SAME) + 1, math.ceil(end - SAME))
                values = [along.value(start), along.value(end), *branch.values[inner]]
                spans.append(
                    Span(min(values), max(values), is_unstable=not branch.stable[inner].all())
                )
    return spans


def _merged(subject: Subject, spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and (span.low <= merged[-1].high or subject.is_same(span.low, merged[-1].high)):
            merged[-1] = Span(merged[-1].low, max(span.high, merged[-1].high))
        else:
            merged.append(span)
    return merged


def _gaps(spans: list[Span], low: float, high: float) -> Iterator[Span]:
    for span in spans:
        if low < min(span.low, high):
            yield Span(low, min(span.low, high))
        low = max(low, span.high)
    if low < high:
        yield Span(low, high)


def _truth(subject: Subject, claim: Claim) -> list[Span]:
    assert claim.branch
    diagram = subject.diagram
    if claim.asserts in ("attractor", "unstable"):
        spans = [Span(r.low, r.high) for r in claim.branch.regimes(diagram)]
    else:
        spans = [Span(b.values.min(), b.values.max()) for b in claim.branch.branches(diagram)]
    spans = _merged(subject, spans)
    is_denial = claim.asserts in ("unstable", "absent")
    return list(_gaps(spans, subject.low, subject.high)) if is_denial else spans


def _judge_span(subject: Subject, claim: Claim, span: Span) -> list[Finding]:
    truths = _truth(subject, claim)
    reach = [0.5 * unit for unit in span.units]
    truth = max(truths, key=lambda t: min(t.high, span.high) - max(t.low, span.low), default=None)
    if truth is None or truth.high <= span.low - reach[0] or truth.low >= span.high + reach[1]:
        return [subject.finding(claim, Verdict.DISAGREES, note=_instead(subject, span))]
    findings = [_judge_end(subject, claim, span, truth, side) for side in (0, 1)]
    rows = [row for row in findings if row] or [
        subject.finding(claim, Verdict.AGREES, note="throughout")
    ]
    if claim.asserts != "attractor" or any(row.verdict is Verdict.DISAGREES for row in rows):
        return rows
    if span.is_unstable:
        return [subject.finding(claim, Verdict.DISAGREES, note="it also holds on an unstable part")]
    return [
        dataclasses.replace(row, note=_with_rivals(subject, claim, span, row.note)) for row in rows
    ]


def _judge_end(
    subject: Subject, claim: Claim, span: Span, truth: Span, side: int
) -> Finding | None:
    claimed, true, edge = (
        (span.low, span.high)[side],
        (truth.low, truth.high)[side],
        (subject.low, subject.high)[side],
    )
    error = subject.error(claimed, true)
    if subject.is_same(claimed, edge) and subject.is_same(true, edge):
        return None
    points = [p for p in subject.candidates(claim) if subject.error(p.value, true) < LOOSE]
    point = points[0] if points else None
    verdict = judged(claimed - true, error, subject.tolerance(claim, point), span.units[side])
    overreach = Span(true, claimed) if side else Span(claimed, true)
    note = "" if verdict is not Verdict.AGREES or error < LOOSE else "to the printed digits"
    if overreach.low > overreach.high and verdict is not Verdict.AGREES:
        way = ("down", "up")[side]
        # A table's end that was found by trial may fall short by a digit, and still be right.
        verdict = Verdict.AGREES if verdict is Verdict.LAST_DIGIT else Verdict.SUFFICIENT
        note = f"true {way} to {'the end of the range' if true == edge else f'{true:.8g}'}"
    elif verdict is not Verdict.AGREES or _skips_a_regime(subject, overreach):
        is_near = verdict is Verdict.LAST_DIGIT and not _skips_a_regime(subject, overreach)
        verdict, note = verdict if is_near else Verdict.DISAGREES, _instead(subject, overreach)
    if verdict in (Verdict.AGREES, Verdict.LAST_DIGIT):
        subject.cover(claim, true)
    label = point.label if point else None
    return subject.finding(
        claim, verdict, analytic=claimed, numeric=true, error=error, point=label, note=note
    )


def _skips_a_regime(subject: Subject, span: Span) -> bool:
    """Rounding may move a boundary, but it does not excuse a whole regime that is left out."""
    slack = LOCATED * max(abs(span.low), abs(span.high))
    inside = (r for r in subject.diagram.regimes if r.high - r.low > _WHOLE_REGIME * slack)
    return any(span.low - slack <= r.low and r.high <= span.high + slack for r in inside)


def _regimes_in(subject: Subject, span: Span) -> list[tuple[float, float, Regime]]:
    pieces = ((max(r.low, span.low), min(r.high, span.high), r) for r in subject.diagram.regimes)
    return [
        piece
        for piece in pieces
        if piece[0] < piece[1] and subject.error(*piece[:2]) > HALF_THE_DIGITS
    ]


def _instead(subject: Subject, span: Span) -> str:
    parts = [
        f"{low:.6g} to {high:.6g}: {regime.description}"
        for low, high, regime in _regimes_in(subject, span)
    ]
    return f"found instead, {listed(parts, 3, '; ')}"


def _with_rivals(subject: Subject, claim: Claim, span: Span, note: str) -> str:
    assert claim.branch
    own, shared, rivals = claim.branch.identities(subject.diagram), [], dict[str, None]()
    for low, high, regime in _regimes_in(subject, span):
        pairs = zip(regime.attractors, labels_of(regime.attractors), strict=True)
        others = [label for attractor, label in pairs if attractor.identity not in own]
        if 0 < len(others) < len(regime.attractors):
            shared.append((low, high))
            rivals |= dict.fromkeys(others)
    if not shared:
        return note
    extent = f"from {shared[0][0]:.6g} to {shared[-1][1]:.6g}"
    return "; ".join(filter(None, [note, f"also stable {extent}: {' or '.join(rivals)}"]))
