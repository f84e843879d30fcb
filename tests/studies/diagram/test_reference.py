"""The reference cases in data/, whose values were found without continuation."""

import re

import numpy as np
import pytest
from helpers import DIAGRAM_JOBS, HARD_CASES, PAPERS, assert_points, diagram_of, each, listed_points

import bifur


@each(PAPERS + HARD_CASES)
def test_exactly_the_listed_points(case):
    diagram = diagram_of(case, cycles=False)
    assert diagram.complete
    assert not any("degenerate" in remark for remark in diagram.remarks)
    assert_points(diagram, listed_points(case), 1e-8)
    for expected in case["points"]:
        (point,) = (
            point
            for point in diagram.points
            if point.value == pytest.approx(expected["value"], rel=1e-8)
            and point.state == pytest.approx(expected["state"], rel=1e-7, abs=1e-12)
        )
        assert point.residual < 1e-10
        if "l1" in expected:
            assert point.omega == pytest.approx(expected["omega"], rel=1e-8)
            assert point.l1 == pytest.approx(expected["l1"], rel=1e-6)
            assert point.criticality == ("supercritical" if point.l1 < 0 else "subcritical")


def substituted(case, name, factor):
    """The equations after `name` is multiplied by the factor."""
    pattern = re.compile(rf"\b{name}\b")
    equations = {x: pattern.sub(f"({name}/{factor})", f) for x, f in case["equations"].items()}
    if name in equations:
        equations[name] = f"{factor}*({equations[name]})"
    return case | {"equations": equations}


@each(PAPERS + HARD_CASES)
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_do_not_matter(case, factor):
    original = diagram_of(case, cycles=False)
    for name in [*case["equations"], case["parameter"]]:
        scaled, stretch = substituted(case, name, factor), 1.0
        if name == case["parameter"]:
            scaled["range"], stretch = [end * factor for end in case["range"]], factor
        elif "initial" in case:
            scaled["initial"] = case["initial"] | {name: case["initial"][name] * factor}
        diagram = diagram_of(scaled, cycles=False)
        assert_points(diagram, listed_points(case, stretch), 1e-8)
        assert [b.name for b in diagram.branches] == [b.name for b in original.branches]
        assert len(diagram.regimes) == len(original.regimes)
        assert len(diagram.remarks) == len(original.remarks)


def test_the_scenarios_cover_the_papers_sweeps():
    for case in PAPERS:
        fixed = {k: v for k, v in case["parameters"].items() if k != case["parameter"]}
        (job,) = (
            job
            for job in DIAGRAM_JOBS
            if case["name"].startswith(f"{job.model.name}:")
            and job.parameter == case["parameter"]
            and job.range == tuple(case["range"])
            and fixed.items() <= job.model.parameters.items()
        )
        diagram = bifur.diagram(job.model, job.parameter, job.range, cycles=False)
        assert_points(diagram, listed_points(case), 1e-8)


def test_the_search_is_deterministic():
    first, second = (diagram_of(PAPERS[1], cycles=False) for _ in range(2))
    assert first == second
    assert np.array_equal(first.branches[1].values, second.branches[1].values)
