"""A whole comparison."""

from typing import Any

import numpy as np

from bifur.results.comparison_record import ComparisonRecord, Finding, Verdict
from bifur.results.diagram_record import CONNECTION_KINDS, CYCLE_KINDS, DiagramRecord
from bifur.studies.claims.global_claims import judge_global
from bifur.studies.claims.interval_claims import judge_inequality, judge_interval
from bifur.studies.claims.reading import GLOBAL, Claim, claims_text, read_claims
from bifur.studies.claims.state_claims import judge_along, judge_at
from bifur.studies.claims.subject import Subject
from bifur.studies.claims.value_claims import judge_boundaries, judge_value


@np.errstate(all="ignore")
def compare_diagram(diagram: DiagramRecord, claims: Any) -> ComparisonRecord:
    subject = Subject(diagram)
    read = read_claims(diagram.model, diagram.parameter, claims)
    rows = tuple(row for claim in read for row in _judge(subject, claim))
    uncovered = tuple(p.label for p in diagram.points if p.label not in subject.covered)
    return ComparisonRecord(rows, uncovered, claims_text(claims))


def _judge(subject: Subject, claim: Claim) -> list[Finding]:
    is_about_cycles = (
        claim.period
        or (claim.branch and claim.branch.kind == "cycle")
        or (claim.kind in (*CYCLE_KINDS, *CONNECTION_KINDS) and not subject.candidates(claim))
    )
    if is_about_cycles and not subject.diagram.has_cycles:
        return [subject.finding(claim, Verdict.OUTSIDE, note="cycles were not computed")]
    if claim.asserts in GLOBAL:
        return [judge_global(subject, claim)]
    if claim.value:
        return [judge_value(subject, claim, subject.number(claim.value), claim.value.unit)]
    if claim.relation:
        judge = judge_boundaries if claim.relation.is_equation else judge_inequality
        return judge(subject, claim, claim.relation)
    if claim.interval:
        return judge_interval(subject, claim)
    return [judge_along(subject, claim) if claim.at is None else judge_at(subject, claim)]
