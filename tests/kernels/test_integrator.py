"""The compiled integrator: its orders, and its results beside SciPy's and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur
from bifur.kernels.integrator import layout
from bifur.simulation.integration import Integrator
from bifur.studies.simulate.trajectories import system_for

ROBERTSON = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}


def flow_of(equations, start, tolerance):
    with np.errstate(all="ignore"):
        return Integrator.starting(*system_for(bifur.Model(equations), start), tolerance)


@pytest.mark.parametrize(("is_stiff", "order"), [(0, 5), (1, 4)])
def test_the_order(is_stiff, order):
    """Of one step along the unit circle, which attracts. Its error has one power more."""
    equations = {"x": "y", "y": "-x + 0.2*y*(1 - x^2 - y^2)"}

    def error(step):
        integrator = flow_of(equations, {"x": math.sin(0.4), "y": math.cos(0.4)}, 1.0)
        integrator.run.clock[[layout.STEP, layout.IS_STIFF]] = step, is_stiff
        segment = integrator.advance(step, 1)
        assert segment.times.tolist() == [0, step]
        return math.dist(segment.points[-1, :2], (math.sin(0.4 + step), math.cos(0.4 + step)))

    assert math.log2(error(0.04) / error(0.02)) == pytest.approx(order + 1, abs=0.06)


@settings(max_examples=10)
@given(st.floats(0.1, 300), st.floats(-3, 3))
def test_van_der_pol_beside_scipy(damping, x):
    model = bifur.Model({"x": "y", "y": "m*(1 - x^2)*y - x"}, {"m": damping})
    ours, theirs = (
        bifur.simulate(model, {"x": x, "y": 1}, 6, method=method, points=7).states["x"]
        for method in ("auto", "LSODA")
    )
    assert ours == pytest.approx(theirs, abs=1e-5)


def test_it_turns_to_the_stiff_method_by_itself():
    """In the end b = 4e-6 a, so that a falls like 1 / (3e7 (4e-6)² t)."""
    run = bifur.simulate(bifur.Model(ROBERTSON), {"a": 1, "b": 0, "c": 0}, 1e11)
    assert run.final["a"] == pytest.approx(1 / (3e7 * 4e-6**2 * 1e11), rel=1e-4)
    assert len(run.times) < 10**5  # an explicit method would need 10**14


def test_tangent_vectors_grow_at_the_eigenvalues():
    integrator = flow_of(
        {"x": "0.3*x + y", "y": "-0.5*y + z", "z": "x/1e9 - 2*z"}, dict.fromkeys("xyz", 1e-6), 1e-9
    )
    integrator.set_tangents(3, np.ones(3, dtype=bool))
    integrator.advance(20, 10**4, tangents=3)
    integrator.reset_growths()
    integrator.advance(30, 10**4, tangents=3)
    assert integrator.run.growths / 10 == pytest.approx([0.3, -0.5, -2], abs=1e-3)
