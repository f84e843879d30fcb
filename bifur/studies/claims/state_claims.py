"""Claims about a solution itself: along its whole branch, or at one value."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from bifur.dynamics import dynamics_of
from bifur.model.specification import change_trees, evaluate_in, names_behind
from bifur.model.tree import Apply, Name, Tree
from bifur.results.comparison_record import Finding, Verdict
from bifur.results.diagram_record import Branch
from bifur.results.identity import Identity
from bifur.results.labels import labels_of
from bifur.results.solutions import Solution, state_text
from bifur.studies.claims.reading import Claim
from bifur.studies.claims.statements import Value
from bifur.studies.claims.subject import Subject, judged
from bifur.tolerances import ABOVE_ROUNDING, LOCATED

# Of a variable's median. Near its zero, only its usual size is a fair measure.
_LEAST_SIZE = 1e-3
# Of a branch's points. A wrong formula may fit a few by chance, as where it crosses the branch.
_NOTABLE_SHARE = 0.1


def judge_along(subject: Subject, claim: Claim) -> Finding:
    """Judge a formula along a branch; with none named, along the one that fits best."""
    diagram = subject.diagram
    branches = claim.branch.branches(diagram) if claim.branch else diagram.branches
    findings = [_along(subject, claim, b) for b in branches if b.kind == "equilibrium"]
    if findings:
        return min(findings, key=lambda finding: np.inf if finding.error is None else finding.error)
    moving = _moving_variable(subject, claim.state or {})
    note = f"it is no equilibrium: {moving}" if moving else "there is no such branch in this range"
    return subject.finding(claim, Verdict.DISAGREES if moving else Verdict.OUTSIDE, note=note)


def _along(subject: Subject, claim: Claim, branch: Branch) -> Finding:
    scope = {subject.parameter: branch.values, **branch.states}

    def values(tree: Tree) -> Any:
        return evaluate_in(subject.model, tree, scope) + np.zeros_like(branch.values)

    sides = {x: (value.tree, Name(x)) for x, value in (claim.state or {}).items()}
    if claim.identity:
        sides["left side"] = claim.identity.pairs[0]  # type: ignore[assignment]
    worst = []
    for quantity, trees in sides.items():
        analytic, numeric = map(values, trees)
        terms = [
            t for s in trees if isinstance(s, Apply) and s.operation == "sum" for t in s.arguments
        ]
        size = np.max(
            [np.abs(numeric), *(np.abs(values(t)) for t in terms if claim.identity)], axis=0
        )
        size = np.maximum(size, _LEAST_SIZE * np.median(size)) if size.any() else np.ones_like(size)
        errors = np.abs(analytic - numeric) / size
        # At a fold, a square root magnifies rounding error or turns it into NaN.
        errors[np.isin(branch.values, [p.value for p in subject.diagram.points])] = 0.0
        k = int(np.argmax(np.nan_to_num(errors, nan=np.inf)))
        share = float(np.mean(errors <= subject.tolerance(claim)))
        shown = k if share < 1 else int(np.argmax(np.abs(numeric)))
        worst.append(
            (
                np.nan_to_num(errors[k], nan=np.inf),
                quantity,
                analytic[shown],
                numeric[shown],
                k,
                share,
            )
        )
    error, quantity, analytic, numeric, k, share = max(worst)
    note = f"along all of {branch.name}"
    if share < 1:
        note = f"worst at {subject.parameter} = {branch.values[k]:.6g} on {branch.name}"
        if share > _NOTABLE_SHARE:
            note += f"; true on {share:.0%} of its points"
    return subject.finding(
        claim, Verdict.AGREES if share == 1 else Verdict.DISAGREES, quantity=quantity,
        analytic=analytic, numeric=numeric, error=error if error < np.inf else None, note=note,
    )  # fmt: skip


def _moving_variable(subject: Subject, state: Mapping[str, Value]) -> str:
    """Put a complete formula into the equations, in the middle of the range."""
    model, value = subject.model, 0.5 * (subject.low + subject.high)
    scope = {subject.parameter: value}
    for _ in state:
        for x, formula in state.items():
            if names_behind(model, [formula.tree]) & set(model.variables) <= scope.keys():
                scope[x] = float(evaluate_in(model, formula.tree, scope))
    if not scope.keys() >= set(model.variables):
        return ""
    rates = {x: float(evaluate_in(model, tree, scope)) for x, tree in change_trees(model).items()}
    x = max(rates, key=lambda x: abs(rates[x]))
    if not abs(rates[x]) > LOCATED * max(abs(scope[x]) for x in model.variables):
        return ""
    change = dynamics_of(model).notation.change.format(x=x)
    return f"{change} = {rates[x]:.3g} there, at {subject.parameter} = {value:.6g}"


def judge_at(subject: Subject, claim: Claim) -> Finding:
    assert claim.at is not None
    if not subject.low <= claim.at <= subject.high:
        return subject.finding(claim, Verdict.OUTSIDE, analytic=claim.at)
    solutions = subject.solver.at(claim.at)
    chosen = claim.branch.identities(subject.diagram) if claim.branch else None
    fitting = [s for s in solutions if chosen is None or s.identity in chosen]
    if any(subject.is_same(point.value, claim.at) for point in subject.diagram.points):
        # Stability is neutral at a special point, and branches share it.
        if _attracts_beside(subject, claim.at, chosen or {s.identity for s in fitting}):
            fitting = [s for s in solutions if s.exponents[0] < LOCATED]
    elif claim.asserts:
        fitting = [s for s in fitting if s.stable]
    fitting = [s for s in fitting if not (claim.state if s.kind == "cycle" else claim.period)]
    stable = [s for s in solutions if s.stable]
    if not fitting:
        note = f"stable there: {' or '.join(labels_of(stable)) or 'nothing that is known'}"
        return subject.finding(claim, Verdict.DISAGREES, note=note)
    findings = [(_solution_finding(subject, claim, s), s.identity) for s in fitting]
    best, own = min(findings, key=lambda entry: (entry[0].verdict.rank, entry[0].error or 0.0))
    pairs = zip(stable, labels_of(stable), strict=True)
    rivals = [label for solution, label in pairs if solution.identity != own]
    note = f"also stable: {' or '.join(rivals)}" if rivals else ""
    return dataclasses.replace(best, note="; ".join(filter(None, [best.note, note])))


def _attracts_beside(subject: Subject, value: float, identities: set[Identity]) -> bool:
    """Whether one of these attracts in a regime that reaches this value."""
    return any(
        attractor.identity in identities
        for r in subject.diagram.regimes
        if r.low - LOCATED * abs(r.low) <= value <= r.high + LOCATED * abs(r.high)
        for attractor in r.attractors
    )


def _solution_finding(subject: Subject, claim: Claim, solution: Solution) -> Finding:
    scope = {subject.parameter: solution.value, **solution.state}
    findings = [subject.finding(claim, Verdict.AGREES)]
    if claim.period and solution.period:
        ends = [subject.number(end) for end in claim.period]
        nearest = min(max(solution.period, ends[0]), ends[-1])
        gap = nearest - solution.period
        verdict = judged(
            gap, abs(gap) / solution.period, subject.tolerance(claim), claim.period[-1].unit
        )
        findings = [
            subject.finding(
                claim,
                verdict,
                quantity="period",
                analytic=nearest,
                numeric=solution.period,
                error=abs(gap) / solution.period,
                note=solution.name,
            )
        ]
    for x, value in (claim.state or {}).items():
        analytic, numeric = float(evaluate_in(subject.model, value.tree, scope)), solution.state[x]
        error = abs(analytic - numeric) / (abs(numeric) if abs(numeric) > ABOVE_ROUNDING else 1.0)
        verdict = judged(analytic - numeric, error, subject.tolerance(claim), value.unit)
        findings.append(
            subject.finding(
                claim, verdict, quantity=x, analytic=analytic, numeric=numeric, error=error,
                note=state_text(solution.state),
            )
        )  # fmt: skip
    return max(findings, key=lambda finding: (finding.verdict.rank, finding.error or -1.0))
