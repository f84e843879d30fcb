"""Random models against plain integration: python benchmarks/campaign.py [count [first]]

Each model is integrated by SciPy's LSODA, in logarithms and with no code of bifur's, from three
random starts at each of three random values. A diagram is right if each run that has settled fills
the box of an attractor that its regime lists, as `attractors` solves it at that value.
"""

import logging
import math
import sys
import time
import warnings

import numpy as np
import sympy
from random_models import draw
from scipy.integrate import odeint

import bifur

HORIZON, SAMPLES = 8000, 16001
# Of each variable's size: how well the two last quarters of a run agree, and it with an attractor.
SETTLED, SAME, SAME_IF_IRREGULAR = 2e-3, 0.03, 0.25


def logarithmic_rates(model):
    symbols = {name: sympy.Symbol(name) for name in (*model.variables, *model.parameters)}
    rates = [
        sympy.sympify(text.replace("^", "**"), symbols) / symbols[x]
        for x, text in model.equations.items()
    ]
    rates = [
        rate.replace(sympy.exp, lambda u: 1 + sympy.Function("expm1")(u)) for rate in rates
    ]  # fmt: skip
    return sympy.lambdify(list(symbols.values()), rates, [{"math": math}, "math"], cse=True)


def settled_box(rates, values, start):
    """None if it has not settled, grows without bound, or has a rare population on the rise."""

    def flow(z, _):
        return rates(*np.exp(np.clip(z, -300, 50)).tolist(), *values)

    path, report = odeint(
        flow,
        np.log(start),
        np.linspace(0, HORIZON, SAMPLES),
        rtol=1e-8,
        atol=1e-8,
        mxstep=5000,
        full_output=True,
    )
    quarters = np.array_split(np.exp(np.minimum(path, 50)), 4)[2:]
    before, last = (np.array([part.min(axis=0), part.max(axis=0)]) for part in quarters)
    is_steady = (np.abs(last - before) < SETTLED * last[1] + 1e-7).all() and last.max() < 1e12
    is_coming_back = ((last[1] < 1e-4) & (np.array(flow(path[-1], 0)) > 0)).any()
    return last if is_steady and not is_coming_back and "successful" in report["message"] else None


def matches(box, attractor):
    own = np.array([list(table.values()) for table in (attractor.minimum, attractor.maximum)])
    # The samples of a run may miss the tip of a spike.
    share = SAME if attractor.kind == "equilibrium" else SAME_IF_IRREGULAR
    return (np.abs(box - own) < share * np.maximum(box[1], own[1]) + 1e-3).all()


def faults_of(diagram, generator):
    model, rates, checked = diagram.model, logarithmic_rates(diagram.model), 0
    for value in np.exp(generator.uniform(*np.log(diagram.range), 3)).tolist():
        regime = next(regime for regime in diagram.regimes if value <= regime.high)
        kinds = {attractor.kind for attractor in regime.attractors}
        names = {attractor.name for attractor in regime.attractors}
        is_rough = any(attractor.approximate for attractor in regime.attractors)
        listed = [
            a
            for a in diagram.attractors(value)
            if a.name in names or (is_rough and a.kind != "equilibrium")
        ]
        values = list((model.parameters | {diagram.parameter: value}).values())
        for start in 10 ** generator.uniform(-1.5, 0.5, (3, len(model.variables))):
            if (box := settled_box(rates, values, start)) is not None:
                checked += 1
                if not any(matches(box, attractor) for attractor in listed):
                    return checked, f"at {value:.6g}, {box.round(4).tolist()} is not in {kinds}"
    return checked, ""


def main(count=500, first=0):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    bifur.diagram(bifur.load_model("food-chain"), "b1", (2, 3))
    good, runs, times = 0, 0, []
    for seed in range(first, first + count):
        model, parameter, span = draw(seed)
        start = time.perf_counter()
        diagram = bifur.diagram(model, parameter, span)
        times.append(time.perf_counter() - start)
        checked, fault = faults_of(diagram, np.random.default_rng(seed))
        good, runs = good + (diagram.complete and not fault), runs + checked
        if fault or not diagram.complete or times[-1] > 5:
            verdict = fault or ("slow" if diagram.complete else "incomplete")
            print(f"{model.name}, {times[-1]:.1f} s: {verdict}", flush=True)
    print(
        f"{good} of {count} right and complete, by {runs} settled runs; median "
        f"{np.median(times):.2f} s, longest {max(times):.1f} s"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
