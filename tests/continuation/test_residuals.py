"""A curve whose points do not solve the model is cut, whatever the cause."""

import numpy as np
import pytest
from helpers import rates

import bifur
from bifur.continuation.curves import chart
from bifur.continuation.orbits.cycle_problem import CycleProblem
from bifur.continuation.pydstool.pycont_problem import PyContProblem
from bifur.kernels.samples import POINT

FORCED = {"u": "m*u - v - u*(u^2 + v^2) + g", "v": "u + m*v - v*(u^2 + v^2)"}


def test_a_curve_on_the_wrong_face_is_cut(monkeypatch):
    monkeypatch.setattr(chart, "OFF_CENTRE", 0.0)  # so that g = 0 makes the origin look invariant
    plane = bifur.plane(
        bifur.Model(FORCED, {"m": 0, "g": 0}), {"m": (-1, 1), "g": (0, 1)}, cycles=False
    )
    assert plane.curves
    for curve in plane.curves:
        for k in range(len(curve.values["m"])):
            point = {name: values[k] for name, values in (curve.values | curve.states).items()}
            assert np.abs(rates(plane.model, point)).max() < 1e-4


@pytest.mark.parametrize("problem", [PyContProblem, CycleProblem])
def test_an_engine_that_drifts_is_caught(problem, monkeypatch):
    evidence = problem.evidence

    def drifted(self):
        if self.count > 5 and problem is CycleProblem:
            self.path[5].z[0] *= 1.001
        elif self.count > 5:
            self.samples[5][POINT, 0] += 0.001
        return evidence(self)

    monkeypatch.setattr(problem, "evidence", drifted)
    engine = "native" if problem is CycleProblem else "pydstool"
    model = bifur.Model(FORCED, {"m": 0, "g": 0})
    diagram = bifur.diagram(model, "m", (-1, 1), engine=engine)
    assert not diagram.complete
    assert "did not solve the equations" in " ".join(diagram.remarks)
