"""Forced models and maps beside AUTO-07p, from equations to diagram: python benchmarks/driven.py

It needs what `peers.py` needs. AUTO is given a start on each branch, and its compile time counts.
Its forcing is an oscillator that joins the equations. A case is timed only if AUTO finds each of
bifur's special points, to 1e-6. Neither switches at a cycle's doubling. bifur does at a fixed
point's, which AUTO could only with a second model; the points of those cycles are not compared.
"""

import logging
import statistics
import tempfile
from pathlib import Path

import numpy as np
from peers import auto_start, timed  # first, since it limits the threads

# isort: split
from auto import Auto

import bifur
from bifur.model.compiled import forget_compiled_fields

MEASLES = "1575*(1 + p*WAVE)*S*I"
# Equations, the range of p, and the forcing's frequency; a map has none.
CASES = {
    "Seasonal measles": (
        {"S": f"0.02 - {MEASLES} - 0.02*S", "E": f"{MEASLES} - 35.86*E", "I": "35.84*E - 100.02*I"},
        (0.01, 0.2),
        repr(2 * np.pi),
    ),
    "Seasonal SIS": ({"I": "p*(1 + 0.5*WAVE)*I*(1 - I) - 0.4*I"}, (0.1, 2), repr(np.pi / 6)),
    "Duffing's resonance": ({"x": "y", "y": "-0.2*y - x - x^3 + 0.5*WAVE"}, (1.1, 2.5), "p"),
    "Logistic map": ({"x": "p*x*(1 - x)"}, (0.5, 4), None),
    "Host and parasitoid": (
        {"H": "H*exp(1.5*(1 - H/p) - 0.2*P)", "P": "H*(1 - exp(-0.2*P))"},
        (2, 30),
        None,
    ),
}
REPEATS = 9


def ours(equations, span, frequency, search):
    forget_compiled_fields()
    texts = {x: text.replace("WAVE", f"cos({frequency}*t)") for x, text in equations.items()}
    model = bifur.Model(texts, {"p": 1}, nonnegative="y" not in texts, discrete=not frequency)
    settings = bifur.Settings() if search else bifur.Settings(doublings=0, search=False)
    return bifur.diagram(model, "p", span, settings=settings)


def of_a_map(auto, diagram):
    for branch in (b for b in diagram.branches if b.kind == "equilibrium"):
        for sign in 1, -1:
            start, unit = auto_start(branch, sign, 0.05)
            seconds, rows = auto.run(**start | {"IPS": -1})
            yield seconds, rows[:, 2], rows[:, 4] * unit


def of_a_forced_model(auto, diagram):
    """Each branch from the end of the range that it reaches. To AUTO, all are cycles."""
    low, high = diagram.range
    for branch in diagram.branches:
        value, sign = (low, 1) if branch.values.min() == low else (high, -1)
        (found,) = (s for s in diagram.at(value) if s.name == branch.name)
        period = diagram.model.with_parameters({"p": value}).period
        times = found.orbit.times if found.orbit else np.linspace(0, period, 80)
        states = (found.orbit.states if found.orbit else found.state).values()
        angles = 2 * np.pi * times / period
        columns = np.array([*(x + 0 * times for x in states), np.cos(angles), np.sin(angles)])
        scales = np.where(columns.any(axis=1), abs(columns).max(axis=1), 1.0)
        np.savetxt(Path(auto.folder, "start.dat"), np.column_stack([times, columns.T / scales]))
        pars = {1: value / high} | {21 + k: float(s) for k, s in enumerate([*scales, high])}
        seconds, rows = auto.run(
            IPS=2, dat="'start'", ICP=[1, 11], PAR=pars, NTST=20, DS=0.02 * sign, DSMAX=0.15,
            RL0=float(0.99 * branch.values.min() / high), RL1=1.001, NMX=500, EPSL=1e-8,
            EPSU=1e-8, EPSS=1e-7, THL={11: 0},
        )  # fmt: skip
        yield seconds, rows[:, 2], rows[:, 4] * high


def theirs(equations, frequency, diagram):
    if frequency:
        equations = {x: text.replace("WAVE", "u") for x, text in equations.items()} | {
            "u": f"u*(1 - u^2 - v^2) - {frequency}*v",
            "v": f"v*(1 - u^2 - v^2) + {frequency}*u",
        }
    with tempfile.TemporaryDirectory() as folder:
        auto = Auto(bifur.Model(equations, {"p": 1}), "p", diagram.range, folder)
        runs = list((of_a_forced_model if frequency else of_a_map)(auto, diagram))
    found = np.concatenate([values[kinds != 0] for _, kinds, values in runs])
    wanted = [point.value for point in diagram.points if frequency or not point.period]
    assert wanted and all(min(abs(found / value - 1)) < 1e-6 for value in wanted), found
    return auto.compile_seconds + sum(seconds for seconds, *_ in runs)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for name, (equations, span, frequency) in CASES.items():
        (plain, diagram), (whole, _) = (
            timed(lambda s=s, case=(equations, span, frequency): ours(*case, s), REPEATS)
            for s in (False, True)
        )
        peer = statistics.median(theirs(equations, frequency, diagram) for _ in range(REPEATS))
        print(
            f"{name}: bifur {1e3 * plain:.0f} ms, AUTO {1e3 * peer:.0f} ms, {peer / plain:.1f} "
            f"times faster; with doublings and the search {whole:.2f} s"
        )
