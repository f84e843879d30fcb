"""Right claims agree, and slightly wrong ones do not."""

import functools

import pytest
from helpers import DIAGRAM_JOBS, sweep
from hypothesis import given
from hypothesis import strategies as st

import bifur
from bifur.studies.claims.reading import GLOBAL

JOBS = {job.name: job for job in DIAGRAM_JOBS if job.claims}


@functools.cache
def audited(name):
    job = JOBS[name]
    diagram = bifur.diagram(job.model, job.parameter, job.range)
    return diagram, bifur.compare(diagram, job.claims)


def spoiled(claim):
    """The claim with one side multiplied by 1.001, if it is a formula."""
    if claim.keys() & {*GLOBAL}:
        return None
    if "formula" in claim:
        return claim | {"formula": f"1.001*({claim['formula']})"}
    if "condition" in claim and "&" not in claim["condition"] and "max(" not in claim["condition"]:
        return claim | {"condition": f"1.001*{claim['condition']}"}
    if isinstance(claim.get("equilibrium"), dict) and "at" not in claim:
        return claim | {"equilibrium": {x: f"1.001*({f})" for x, f in claim["equilibrium"].items()}}
    return None


# The papers' formulas that are not exact in a sweep, or whose threshold lies outside it.
NOT_EXACT = {
    "crowley-martin lambda": {"(16)"},
    "response-1 alpha, lambda=0.008": {"Table 1, E3"},
    "response-1 alpha, lambda=0.015": {"Table 1, E3"},
    "response-2 alpha, lambda=0.008": {"Table 1, E3"},
    "response-2 alpha, lambda=0.015": {"Table 1, E3"},
    "response-3 alpha, lambda=0.003": {"Table 1, E3"},
    "response-3 alpha, lambda=0.017": {"Table 1, E3"},
    "stage-structured w1": {"(12), E3"},
    "switching r": {"(2a), S", "(2b)"},
}


@pytest.mark.parametrize("name", JOBS)
def test_every_claim_gets_a_row(name):
    assert {row.name for row in audited(name)[1]} == {claim["name"] for claim in JOBS[name].claims}


@pytest.mark.parametrize("name", [name for name in JOBS if any(map(spoiled, JOBS[name].claims))])
def test_right_formulas_agree_to_1e_9_and_a_thousandth_more_is_flagged(name):
    diagram, comparison = audited(name)
    for claim in filter(spoiled, JOBS[name].claims):
        row = comparison[claim["name"]]
        assert row.agrees == (row.name not in NOT_EXACT.get(name, ())), row
        if row.agrees and row.name != "(9b)":  # its left side is never sharp
            assert row.error < 1e-9
            assert not bifur.compare(diagram, [spoiled(claim)])[row.name].agrees


@pytest.mark.parametrize(
    ("name", "claim", "verdict", "numeric"),
    [
        ("switching P2", "Conclusion 2, onset", "disagrees", 0.72682),
        ("switching P2", "Fig. 4a", "disagrees", None),
        ("switching d2", "Conclusion 3, predator-free", "sufficient, not sharp", 0.17995),
        ("switching d2", "Conclusion 3, no coexistence", "disagrees", 1.55501),
        ("switching r", "Conclusion 1", "disagrees", None),
        ("herd w2", "Section 7, E4", "disagrees", 0.73762),
        ("herd w6", "Section 7, cycles", "disagrees", 0.35202),
        ("grouse, infected prey neutral", "Fig. 11a, 4 to 5 years", "disagrees", 278.75292),
        ("grouse, infected prey nourishing", "Fig. 11a, 4 to 5 years", "disagrees", 278.75292),
        ("herd w8", "Section 7, E3", "disagrees", 0.08660),
        ("herd w4, second data set", "(19b)", "agrees", 0.262905),
        ("herd w1, second data set", "(20b)", "agrees", 0.150434),
        ("response-1 alpha, lambda=0.015", "Section 7, bound for E2", "disagrees", 0.088042),
        ("response-2 alpha, lambda=0.015", "Section 7, bound for E2", "disagrees", 2.72930),
        ("response-3 alpha, lambda=0.015", "Section 7, bound for E2", "disagrees", 2.64677),
        ("response-3 alpha, lambda=0.003", "Table 1, E3", "sufficient, not sharp", 0.25),
        ("crowley-martin lambda", "Table 1, row 2", "disagrees", 0.030739),
        ("crowley-martin alpha, a=3", "after Table 2, end of the cycles", "disagrees", 2.07484),
        ("stage-structured w8", "Conclusion 3", "disagrees", 0.34155),
        ("stage-structured w8", "Fig. 4a", "disagrees", None),
        ("stage-structured w1", "(12), E3", "disagrees", None),
        ("crowley-martin lambda", "Theorem 3.4", "no counterexample found", None),
        ("herd w8", "Theorem 4, its function", "no counterexample found", None),
        ("herd w8", "Theorem 4", "disagrees", 0.326),
        ("switching d2", "Conclusion 3, global", "disagrees", 1.08),
    ],
)
def test_the_audit_reaches_the_known_findings(name, claim, verdict, numeric):
    row = audited(name)[1][claim]
    assert (row.verdict, row.numeric) == (verdict, pytest.approx(numeric, abs=6e-6))


@pytest.mark.parametrize(
    ("claim", "verdicts"),
    [
        ("(d1 + alpha)/K", ["agrees"]),
        ("λ*K/(d1 + alpha) = 1", ["agrees"]),
        ("lambda*K ≥ d1 + alpha", ["agrees"]),
        ("lambda*K < d1", ["sufficient, not sharp"]),
        ("lambda*K < 5", ["disagrees"]),
        ("K/alpha", ["outside the range"]),
        ("lambda = K", ["outside the range"]),
        ("1/(lambda - 1) = 0", ["disagrees"]),
        ("sqrt(-K)", ["disagrees"]),
        ("1.26", ["agrees"]),
        ("1.25", ["off in the last digit"]),
        ("1.2600", ["disagrees"]),
        ({"formula": "1.26"}, ["disagrees"]),
        ({"formula": "(d1 + alpha)/K", "kind": "hopf"}, ["disagrees"]),
        ({"formula": "(d1 + alpha)/K", "branch": "S, I, Y"}, ["disagrees"]),
        ({"condition": "e*a*I/(1 + b*I) = d2", "branch": "S, I present"}, ["agrees"] * 2),
        ({"condition": "lambda > 0.03", "attractor": "S"}, ["disagrees"]),
    ],
)
def test_verdicts(crowley_martin, claim, verdicts):
    assert [row.verdict for row in bifur.compare(crowley_martin, {"it": claim})] == verdicts


@given(st.floats(0.1, 0.9), st.floats(1e-6, 1e-1), st.sampled_from([-1, 1]))
def test_a_planted_fold_is_told_from_any_other_value(place, miss, side):
    diagram = sweep({"x": f"p - {place!r} - x^2"}, (0, 1))
    claims = [{"formula": place}, {"formula": place * (1 + side * miss)}, f"x = {miss!r}"]
    assert [row.agrees for row in bifur.compare(diagram, claims)] == [True, False, False]


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("(d1 + alpah)/K", "claims.it.*did you mean 'alpha'"),
        ({"formual": "K"}, "did you mean 'formula'"),
        ({"formula": "K", "kind": "hopff"}, "did you mean 'hopf'"),
        ({"interval": [0, 1]}, "say what holds"),
        ({"interval": [0, 1], "attractor": "S, Z"}, "unknown variable 'Z'"),
        ({"formula": "K", "at": 1}, "does not go with"),
    ],
)
def test_bad_claims(crowley_martin, claim, message):
    with pytest.raises(bifur.BifurError, match=message):
        bifur.compare(crowley_martin, {"it": claim})
