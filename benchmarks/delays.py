"""Delays: python benchmarks/delays.py. It needs `pip install jitcdde` and a C compiler.

The reference cases, their periods beside JiTCDDE's, and how time grows with size and delay.
"""

import contextlib
import json
import logging
import math
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from jitcdde import jitcdde, t, y
from scipy.interpolate import CubicSpline

import bifur

CASES = json.loads((Path(__file__).parent.parent / "data/dynamics.json").read_text())
# For each case: a delay with a cycle, JiTCDDE's equations there, and a constant history.
PEER = {
    "hutchinson": (4.0, [0.5 * y(0) * (1 - y(0, t - 4.0) / 100)], [50.0]),
    "stability-switches": (
        2.0,
        [y(1), -0.1 * y(1) - y(0) - 0.3 * y(0, t - 2.0) - y(0) ** 3],
        [0.8, 0.0],
    ),
    "gestation": (
        6.0,
        [
            y(0) * (1 - y(0) / 2.7 - y(1) / (1 + y(0))),
            0.6 * y(0, t - 6.0) * y(1, t - 6.0) / (1 + y(0, t - 6.0)) - 0.3 * y(1),
        ],
        [1.0, 1.0],
    ),
}
UNTIL, _PAST_THE_KINKS = 3000.0, 30.0


def timed(work, *arguments, **options):
    start = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - start


def by_jitcdde(equations, history):
    """The period, and the time to compile and to integrate."""
    run, start = jitcdde(equations, verbose=False), time.perf_counter()
    run.constant_past(history)
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):  # it runs setuptools
        run.compile_C()
    compiled = time.perf_counter()
    run.integrate_blindly(_PAST_THE_KINKS, 0.01)
    run.set_integration_parameters(rtol=1e-10, atol=1e-12, first_step=0.01)
    run.integrate(UNTIL)
    seconds = compiled - start, time.perf_counter() - compiled
    times = UNTIL + np.linspace(0.1, 200, 4000)
    values = np.array([run.integrate(each)[0] for each in times])
    crossings = CubicSpline(times, values - values.mean()).roots(extrapolate=False)
    return crossings[2] - crossings[0], *seconds


def reference_cases():
    for case in (case for case in CASES if case["group"] == "delays"):
        model = bifur.Model(case["equations"], case["parameters"], nonnegative=case["nonnegative"])
        steady, first = timed(bifur.diagram, model, "tau", case["range"], cycles=False)
        whole, second = timed(bifur.diagram, model, "tau", case["range"])
        known = sorted(point["value"] for point in case["includes"])
        error = np.abs(np.array([point.value for point in steady.points]) / known - 1).max()
        delay, equations, history = PEER[case["name"]]
        (cycle,) = (s for s in whole.at(delay) if s.kind == "cycle")
        period, compiling, running = by_jitcdde(equations, history)
        start = dict(zip(model.variables, history, strict=True))
        own = timed(bifur.simulate, model.with_parameters({"tau": delay}), start, UNTIL)[1]
        print(
            f"{case['name']}: {first:.2f} s, with cycles {second:.1f} s; points to {error:.0e}, "
            f"period to {abs(cycle.period / period - 1):.0e}; a run {own:.2f} s, "
            f"JiTCDDE {running:.2f} s after {compiling:.1f} s of compiling"
        )


def ring(size, delayed):
    """Hutchinson's patches, with migration. The first `delayed` feel their crowding late."""
    equations = {
        f"x{i}": f"(1 + {i / size})*x{i}*(1 - x{i}{'(t - tau)' * (i < delayed)})"
        f" + 0.05*(x{(i + 1) % size} - x{i})"
        for i in range(size)
    }
    return bifur.Model(equations, {"tau": 1}, nonnegative=True)


def growth():
    for size, delayed in (2, 2), (5, 5), (10, 10), (20, 20), (20, 1), (50, 1):
        model, span = ring(size, delayed), (0.1, 0.9 if delayed > 1 else 2)
        first = timed(bifur.diagram, model, "tau", span, cycles=False)[1]
        whole, second = timed(bifur.diagram, model, "tau", span)
        print(
            f"{size} variables, {delayed} delayed: {first:.2f} s; with cycles {second:.1f} s, "
            f"complete: {whole.complete}"
        )
    for delay in 1, 10, 100, 300, 1000:
        model = bifur.Model({"x": f"-x - b*tanh(x(t - {delay}))"}, {"b": 1})
        top = math.hypot(1, 2 * math.pi / delay)  # past the first Hopf point, short of the second
        steady, first = timed(bifur.diagram, model, "b", (0.5, top), cycles=False)
        whole, second = timed(bifur.diagram, model, "b", (0.5, top))
        print(
            f"delay of {delay} lifetimes: {first:.2f} s, {len(steady.points)} points; with cycles "
            f"{second:.1f} s, complete: {whole.complete}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    bifur.diagram(bifur.load_model("gestation"), "tau", (0, 2))  # loads the kernels
    reference_cases()
    growth()
