import json
from pathlib import Path

import pytest

import bifur

ROOT = Path(__file__).parent.parent
PAPERS = json.loads((ROOT / "data/papers.json").read_text())
HARD_CASES = json.loads((ROOT / "data/hard-cases.json").read_text())


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


def case_named(name):
    return next(case for case in PAPERS + HARD_CASES if case["name"] == name)


def model_of(case):
    return bifur.Model(
        case["equations"],
        case["parameters"],
        nonnegative=case["nonnegative"],
        initial=case.get("initial"),
    )


def diagram_of(case, **options):
    return bifur.diagram(model_of(case), case["parameter"], case["range"], **options)


def sweep(equations, span=(-1, 1), *, cycles=False, settings=None, **options):
    """The diagram of equations whose one parameter is p."""
    model = bifur.Model(equations, {"p": 0.5}, **options)
    return bifur.diagram(model, "p", span, cycles=cycles, settings=settings)


def assert_points(diagram, expected, tolerance=1e-9):
    """`expected` lists (kind, value) by rising value."""
    assert [point.kind for point in diagram.points] == [kind for kind, _ in expected]
    values = [point.value for point in diagram.points]
    assert values == pytest.approx([value for _, value in expected], rel=tolerance, abs=1e-13)
