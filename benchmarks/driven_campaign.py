"""Forced models and maps against plain integration and iteration.

python benchmarks/driven_campaign.py [draws] [family ...]

Each draw changes a family's parameters by up to a fifth. At four values, runs from three random
starts must end on an attractor that the regime there lists: of that period, if they repeat.
"""

import logging
import sys
import time
from collections import Counter

import numpy as np
from scipy.integrate import solve_ivp

import bifur

SEASON = "(1 + a*cos(2*pi*t))"
# Equations, parameters, and the range of p. Those without t are maps.
FAMILIES = {
    "sir": ({"S": f"m - p*{SEASON}*S*I - m*S", "I": f"p*{SEASON}*S*I - g*I"},
            {"m": 0.1, "g": 30, "a": 0.15}, (15, 300)),
    "sirs": ({"I": f"p*{SEASON}*I*(1 - I - R) - g*I", "R": "g*I - w*R"},
             {"g": 20, "w": 1, "a": 0.3}, (10, 80)),
    "sei": ({"E": f"p*{SEASON}*I*(1 - E - I) - s*E", "I": "s*E - g*I"},
            {"s": 4, "g": 6, "a": 0.7}, (2, 15)),
    "vector": ({"h": "p*v*(1 - h) - g*h", "v": f"b*{SEASON}*h*(1 - v) - m*v"},
               {"g": 4, "b": 10, "m": 12, "a": 0.6}, (1, 15)),
    "backward": ({"I": f"p*{SEASON}*I*(1 - I) - g*I - c*I/(0.05 + I)"},
                 {"g": 1, "c": 0.2, "a": 0.5}, (1, 8)),
    "prey": ({"N": f"r*N*(1 - N/(p*{SEASON})) - r*N*P/(1 + N)", "P": "P*(e*N/(1 + N) - m)"},
             {"r": 6, "e": 6, "m": 2.5, "a": 0.3}, (0.3, 3.5)),
    "harvest": ({"x": f"r*x*(1 - x) - p*{SEASON}*x/(h + x)"},
                {"r": 3, "h": 0.2, "a": 0.7}, (0.1, 1.5)),
    "stages": ({"J": f"p*{SEASON}*A/(1 + A) - (g + m)*J", "A": "g*J - d*A"},
               {"g": 2, "m": 1, "d": 0.8, "a": 0.8}, (0.3, 5)),
    "ricker": ({"x": "x*exp(p*(1 - x/K))"}, {"K": 50}, (0.5, 3.3)),
    "hassell": ({"x": "p*x/(1 + x)**b"}, {"b": 6}, (0.5, 60)),
    "allee": ({"x": "p*x**2/(h + x)*exp(-x)"}, {"h": 1}, (2, 25)),
    "parasitoid": ({"H": "H*exp(r*(1 - H/p) - c*P)", "P": "H*(1 - exp(-c*P))"},
                   {"r": 1.6, "c": 0.2}, (2, 22)),
    "rivals": ({"x": "x*exp(p - x - b*y)", "y": "y*exp(r - y - c*x)"},
               {"r": 1.5, "b": 0.5, "c": 0.6}, (0.3, 3)),
    "leslie": ({"J": "p*A*exp(-A - c*J)", "A": "s*J + u*A"},
               {"s": 0.5, "u": 0.3, "c": 0.3}, (0.5, 25)),
    "beetle": ({"L": "p*A*exp(-c*(L + A))", "P": "s*L", "A": "P*exp(-k*A) + u*A"},
               {"c": 0.01, "s": 0.8, "k": 0.005, "u": 0.5}, (0.3, 12)),
    "epidemic": ({"S": "m + (1 - m)*S*exp(-p*I)", "I": "(1 - m)*(S*(1 - exp(-p*I)) + u*I)"},
                 {"m": 0.05, "u": 0.4}, (0.2, 6)),
}  # fmt: skip
PERIODS, STEPS, KEPT, LONGEST = 400, 20_000, 128, 32
# In the logarithms: a run repeats; it has all but settled; a population has died out.
REPEATS, DRIFTS, GONE = 1e-5, 2e-2, -25


def last_states(equations, values, start, is_map):
    """The logarithms, once a period."""
    code = compile(f"({', '.join(equations.values())},)", "model", "eval")
    scope = {"exp": np.exp, "cos": np.cos, "pi": np.pi, **values}

    def rates(t, x):
        return np.array(eval(code, scope, dict(zip(equations, x, strict=True), t=t)))  # noqa: S307

    if is_map:
        states = [start]
        for _ in range(STEPS):
            states.append(rates(0, states[-1]))
        return np.log(np.maximum(states[-KEPT:], np.exp(GONE)))
    run = solve_ivp(
        lambda t, y: rates(t, x := np.exp(np.maximum(y, -300))) / x, (0, PERIODS), np.log(start),
        "LSODA", np.arange(PERIODS - KEPT, PERIODS) + 1.0, rtol=1e-8, atol=1e-8, max_step=0.25,
    )  # fmt: skip
    return np.maximum(run.y.T, GONE)


def verdict(states, attractors):
    gaps = [abs(states[k:] - states[:-k]).max() for k in range(1, LONGEST + 1)]
    period = next((k + 1 for k, gap in enumerate(gaps) if gap < REPEATS), None)
    is_falling = (np.diff(states, axis=0) < 0).all(axis=0).any()
    if period is None and (min(gaps) < DRIFTS or is_falling):
        return "not settled"
    present = list(states[-1] > GONE)
    for found in attractors:
        is_alike = [x > 0 for x in (found.maximum or found.state).values()] == present
        own = None if found.kind in ("torus", "chaos") else round(found.period or 1)
        # Windows and locked cycles come and go within a stretch of chaos or of a torus.
        if is_alike and (own == period or (found.approximate and period != 1)):
            return "agrees"
    return f"DISAGREES, with period {period}"


def check(name, seed):
    rng, (equations, values, span) = np.random.default_rng(seed), FAMILIES[name]
    values = {key: value * rng.uniform(0.8, 1.2) for key, value in values.items()}
    is_map = SEASON not in str(equations)
    model = bifur.Model(equations, values | {"p": 1}, nonnegative=True, discrete=is_map)
    began = time.perf_counter()
    diagram = bifur.diagram(model, "p", span)
    seconds, verdicts = time.perf_counter() - began, Counter()
    for value in rng.uniform(*span, 4):
        regime = next(regime for regime in diagram.regimes if value <= regime.high)
        for start in rng.uniform(0.01, 0.45, (3, len(equations))):
            found = verdict(
                last_states(equations, values | {"p": value}, start, is_map), regime.attractors
            )
            verdicts[found.split(",")[0]] += 1
            if found.startswith("DISAGREES"):
                print(f"  {name} {seed}: {found} at {value}: {[a.name for a in regime.attractors]}")
    if not diagram.complete:
        print(f"  {name} {seed} is incomplete: {diagram.remarks}")
    return verdicts + Counter(["complete" if diagram.complete else "incomplete"]), seconds


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    draws, total, times = int(sys.argv[1]) if sys.argv[1:] else 5, Counter(), []
    for family in sys.argv[2:] or FAMILIES:
        counts, seconds = zip(*(check(family, seed) for seed in range(draws)), strict=True)
        print(
            family, dict(own := sum(counts, Counter())), f"at most {max(seconds):.2f} s", flush=True
        )
        total, times = total + own, [*times, *seconds]
    print(dict(total), f"median {np.median(times):.2f} s, slowest {max(times):.1f} s")
