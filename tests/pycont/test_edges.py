"""Scripts that the real PyCont runs."""

import runpy

import pytest
from helpers import FAULTS

from bifur.pycont import ContClass, Generator, args


def run(name):
    return runpy.run_path(str(FAULTS / f"pycont_{name}.py.txt"))


def test_a_hopf_curve_may_start_where_an_input_is_zero():
    for point in run("hopf_curve_off_equilibria")["c"]["H"].sol:
        m, radius2 = point["m"], point["u"] ** 2 + point["v"] ** 2
        assert m == pytest.approx(2 * radius2, abs=1e-8)  # the trace
        assert point["g"] ** 2 == pytest.approx(radius2 * (1 + radius2**2), abs=1e-8)


def test_options_may_be_reused():
    cycles = run("reused_options")["k"]["C"].sol
    assert cycles["u_max"] ** 2 == pytest.approx(cycles["m"], abs=1e-5)


def test_a_start_may_be_rough():
    assert run("rough_start")["k"]["E"].getSpecialPoint("LP1")["s"] == pytest.approx(0, abs=1e-10)


def test_a_curve_passes_a_symmetric_crossing():
    curve = run("stops_at_symmetric_crossing")["k"]["E"]
    # The uniform state's modes have the determinant 4p² - 48p + 90.
    # PyCont misses those two points, so they come after the two that it names.
    assert curve.getSpecialPoint("BP3")["p"] == pytest.approx(6 - 13.5**0.5, abs=1e-6)
    assert curve.getSpecialPoint("BP4")["p"] == pytest.approx(6 + 13.5**0.5, abs=1e-6)


@pytest.mark.parametrize("step, way", [(0.01, 1), (-0.01, -1)])
def test_a_negative_step_reverses_the_direction(step, way):
    spec = args(name="o", varspecs={"x": "a - x"}, pars={"a": 0}, ics={"x": 0})
    curves = ContClass(Generator.Vode_ODEsystem(spec))
    curves.newCurve(args(name="E", type="EP-C", freepars=["a"], StepSize=step, MaxNumPoints=20))
    curves["E"].forward()
    assert (way * curves["E"].sol["a"]).min() > -1e-12 < (way * curves["E"].sol["a"]).max() - 0.5
