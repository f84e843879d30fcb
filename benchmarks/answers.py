"""The answers on a fixed set of models, to see what a change of the code does to them.

python benchmarks/answers.py save FILE [word ...]       compute them, and keep them
python benchmarks/answers.py compare FILE [word ...]    compute them, and print what differs

With words, only the cases whose names hold one of them are taken. An answer is what a user reads:
the special points, why each branch ends, what attracts at some values, and whether it is complete.
"""

import json
import logging
import math
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from driven_campaign import FAMILIES, SEASON
from random_models import draw

import bifur

DATA = Path(__file__).parent.parent / "data"
RANDOM_MODELS = 60
# Shares of the range, at which the regimes are read.
PLACES = (np.arange(12) + 0.4729) / 12
PLANES = {
    "rosenzweig": ({"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "y*(x/(1 + x) - q - 0.01*y)"},
                   {"p": (0.5, 12), "q": (0.05, 0.8)}),
    "allee": ({"x": "x*(1 - x)*(x - p) - x*y", "y": "y*(x - q)"},
              {"p": (0.05, 0.5), "q": (0.1, 1.2)}),
    "takens": ({"x": "y", "y": "p + q*x + x^2 - x*y"}, {"p": (-0.4, 0.3), "q": (-1, 0.5)}),
    "bautin": ({"x": "x*(p + q*(x^2 + y^2) - (x^2 + y^2)^2) - y",
                "y": "y*(p + q*(x^2 + y^2) - (x^2 + y^2)^2) + x"}, {"p": (-1, 0.5), "q": (-1, 2)}),
}  # fmt: skip


def listed_cases():
    for file in sorted(DATA.glob("*.json")):
        for case in json.loads(file.read_text()):
            options = ("nonnegative", "initial", "definitions", "discrete")
            model = bifur.Model(
                case["equations"], case["parameters"], **{k: case[k] for k in options if k in case}
            )
            name = f"{file.stem}/{case['name']}"
            if "plane" in case:
                yield f"plane/{name}", partial(bifur.plane, model, case["plane"])
            elif "parameter" in case:
                yield name, partial(bifur.diagram, model, case["parameter"], case["range"])


def cases(words=()):
    """By name, a function that computes each."""
    found = dict(listed_cases())
    for seed in range(RANDOM_MODELS):
        model, parameter, span = draw(seed)
        found[f"drawn/{model.name}"] = partial(bifur.diagram, model, parameter, span)
    for name, (equations, values, span) in FAMILIES.items():
        is_map = SEASON not in str(equations)
        model = bifur.Model(equations, values | {"p": 1}, nonnegative=True, discrete=is_map)
        found[f"driven/{name}"] = partial(bifur.diagram, model, "p", span)
    for name, (equations, ranges) in PLANES.items():
        model = bifur.Model(equations, {"p": 0.3, "q": 0.3}, nonnegative=ranges["p"][0] > 0)
        found[f"plane/{name}"] = partial(bifur.plane, model, ranges)
    return {name: f for name, f in found.items() if not words or any(w in name for w in words)}


def answer_of(result):
    if isinstance(result, bifur.Plane):
        points = [[p.kind, *p.values.values()] for p in result.points]
        ends = [[curve.kind, *sorted(end.name for end in curve.ends)] for curve in result.curves]
        attractors = sorted(region.name for region in result.regions)
    else:
        points = [[p.kind, p.value] for p in result.points]
        ends = [[b.kind, *sorted(end.name for end in b.ends)] for b in result.branches]
        values = result.range[0] + np.ptp(result.range) * PLACES
        regimes = [next(r for r in result.regimes if value <= r.high) for value in values]
        attractors = [" ".join(sorted(a.kind for a in r.attractors)) for r in regimes]
    return {
        "complete": result.complete, "points": sorted(points), "ends": sorted(ends),
        "attractors": attractors,
    }  # fmt: skip


def is_same_point(a, b, tolerance):
    pairs = zip(a[1:], b[1:], strict=True)
    return a[0] == b[0] and all(
        math.isclose(x, y, rel_tol=tolerance, abs_tol=1e-9) for x, y in pairs
    )


def lacking(rows, others, is_same):
    others, found = list(others), []
    for row in rows:
        match = next((other for other in others if is_same(row, other)), None)
        if match is None:
            found.append(row)
        else:
            others.remove(match)
    return found


def differences(old, new, tolerance=1e-6):
    found = []
    if old["complete"] != new["complete"]:
        found.append(f"complete: {new['complete']}")
    for key, is_same in (
        ("points", partial(is_same_point, tolerance=tolerance)),
        ("ends", list.__eq__),
    ):
        lost, added = lacking(old[key], new[key], is_same), lacking(new[key], old[key], is_same)
        if lost or added:
            found.append(f"{key}: lost {lost}, added {added}")
    if old["attractors"] != new["attractors"]:
        pairs = zip(old["attractors"], new["attractors"], strict=False)
        found.append(f"attractors: {[(k, a, b) for k, (a, b) in enumerate(pairs) if a != b]}")
    return found


def main(command, file, *words):
    logging.disable(logging.WARNING)
    answers, before = {}, json.loads(Path(file).read_text()) if command == "compare" else {}
    for name, compute in cases(words).items():
        start = time.process_time()
        answers[name] = answer_of(compute()) | {"seconds": time.process_time() - start}
        for text in differences(before[name], answers[name]) if name in before else ():
            print(f"{name}: {text}", flush=True)
    print(f"{len(answers)} cases, {sum(a['seconds'] for a in answers.values()):.1f} s")
    if command == "save":
        Path(file).write_text(json.dumps(answers))
    else:
        print(f"before: {sum(before[name]['seconds'] for name in answers if name in before):.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
