"""A run says so if it may have stepped over a pulse."""

import bifur


def test_a_pulse_within_rounding_leaves_a_run_incomplete():
    model = bifur.Model({"x": "-x*1e14*exp(-((t - 0.37)*1e14)^2)"})
    (run,) = bifur.simulate(model, {"x": 1}, 10).runs
    assert not run.complete
    assert "could not be resolved" in run.message
