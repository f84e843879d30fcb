"""A paper's conditions against the curves and regions of a plane."""

import pytest
from helpers import PLANE_JOBS, scenario_plane

import bifur


@pytest.mark.parametrize("name", ["response-1", "response-2", "response-3"])
def test_bairagis_formulas_and_regions(name):
    plane = scenario_plane(name)
    rows = bifur.compare(plane, PLANE_JOBS[name].claims)
    assert [row.name for row in rows] == [claim["name"] for claim in PLANE_JOBS[name].claims]
    for row in rows:
        assert row.verdict == ("sufficient, not sharp" if "Fig. 8" in row.name else "agrees"), row
        assert row.quantity == "area" or row.error < 1e-8
    wrong = [c | {"condition": f"1.001*{c['condition']}"} for c in PLANE_JOBS[name].claims[:3]]
    assert {row.verdict for row in bifur.compare(plane, wrong)} == {"disagrees"}
    assert [curve.kind for curve in plane.curves].count("transcritical") == 4
    assert [point.kind for point in plane.points] == ["double-transcritical"]
