"""Sensitivities of special points against the derivatives of their formulas."""

import numpy as np
import pytest
from helpers import sweep

import bifur


def test_sensitivities_are_the_derivatives_of_the_formulas():
    d = bifur.diagram(bifur.load_model("response-2"), "alpha", (0.35, 1), cycles=False)
    zeros = dict.fromkeys(("r", "lambda", "beta", "mu"), 0)
    # alpha = delta*(K + a)/(theta*(K - a))
    assert d.sensitivity("H1") == pytest.approx(
        zeros | {"delta": 5, "theta": -1.125, "K": -0.0075, "a": 0.0225}, abs=1e-9
    )
    model = bifur.Model({"x": "p - c*x + b*x^2 + e"}, {"p": 0, "b": 2, "c": 1, "e": 0})
    fold = bifur.diagram(model, "p", (-1, 1))
    assert fold.sensitivity(fold.points[0]) == pytest.approx({"b": -1 / 16, "c": 0.25, "e": -1})


def test_sensitivity_of_a_cycle_fold_and_of_a_point_that_comes_apart():
    growth = "p + b*(x^2 + y^2) - (x^2 + y^2)^2"
    model = bifur.Model({"x": f"x*({growth}) - y", "y": f"y*({growth}) + x"}, {"p": 0, "b": 1})
    assert bifur.diagram(model, "p", (-1, 1)).sensitivity("CF1")["b"] == pytest.approx(
        -0.5, rel=1e-4
    )
    imperfect = bifur.Model({"x": "x*(p - x) + e"}, {"p": 0, "e": 0})
    assert np.isnan(bifur.diagram(imperfect, "p", (-1, 1)).sensitivity("TC1")["e"])
    assert sweep({"x": "p - x^2"}).sensitivity("SN1") == {}
