"""Special points of cycles, beside AUTO-07p's: python benchmarks/cycle_points.py

Both follow the branch from each Hopf point. A point that only one of them lists is computed again
on finer meshes: it is real if the other then finds it, or if it stays where it was; and one of
AUTO's must show in multipliers from integration. It needs what `peers.py` needs.
"""

import itertools
import json
import logging
import sys
import tempfile
from collections import Counter

import numpy as np
from auto import KINDS, Auto
from peers import DATA, auto_start
from scipy.integrate import solve_ivp

import bifur
from bifur.dynamics import system_of

NAMES = [
    "squid-axon", "mirror-circuit", "peroxidase", "steep-fold", "food-chain", "food-chain-69",
    "food-chain-21", "food-chain-33", "eco-epidemic-61", "epidemic-26",
]  # fmt: skip
CASES = {
    case["name"]: case
    for name in ("faults", "random-models", "hard-cases")
    for case in json.loads((DATA / f"{name}.json").read_text())
}
SAME, SIDES = 1e-6, (1 - 3e-6, 1 + 3e-6)
# Beyond the first points of a branch that winds without end, neither program is sure of anything.
MOST_POINTS = 12


def our_points(case, tolerance):
    """For each Hopf point with a branch of its own: its points in order, and the longest period."""
    model = bifur.Model(case["equations"], case["parameters"], nonnegative=case["nonnegative"])
    settings = bifur.Settings(doublings=0, cycle_tolerance=tolerance, search=False)
    diagram = bifur.diagram(model, case["parameter"], case["range"], settings=settings)
    hopfs, found = {p.value for p in diagram.points if p.kind == "hopf"}, {}
    for branch in (b for b in diagram.branches if b.kind == "cycle" and b.values[0] in hopfs):
        points = [p for p in diagram.points if p.period and branch.name in p.branches]
        places = [int(np.argmin(np.abs(branch.periods / p.period - 1))) for p in points]
        order = np.argsort(places)[:MOST_POINTS]
        last = places[order[-1]] + 2 if len(points) > MOST_POINTS else None
        own = [(points[k].kind, points[k].value) for k in order]
        found[branch.values[0]] = own, branch.periods[:last].max(), branch.values[:last]
    return diagram, found


def their_points(auto, diagram, hopf, period, values, intervals):
    for branch in (b for b in diagram.branches if b.kind == "equilibrium"):
        for sign in 1, -1:
            start, unit = auto_start(branch, sign, 0.004)
            rows = auto.run(**start)[1]
            auto.keep_solutions()
            for label, value in rows[rows[:, 2] == 3, 3:]:
                if abs(value * unit / hopf - 1) < SAME:
                    margin = 0.01 * np.ptp(values)
                    rows = auto.run(
                        IPS=2, IRS=int(label), ICP=[1, 11], NMX=1500, NTST=intervals, DS=1e-3,
                        DSMAX=0.02, DSMIN=1e-8, EPSL=1e-9, EPSU=1e-9, EPSS=1e-7, THL={11: 0},
                        UZSTOP={11: float(1.001 * period)}, PAR=start["PAR"] | {1: float(value)},
                        RL0=float((values.min() - margin) / unit),
                        RL1=float((values.max() + margin) / unit),
                    )[1]  # fmt: skip
                    return [(KINDS[k], p * unit) for _, _, k, _, p in rows if k in (5, 6, 7, 8)]
    return []


def among(point, others):
    return any(kind == point[0] and abs(value / point[1] - 1) < SAME for kind, value in others)


def unstable_by_integration(diagram, value):
    """For each cycle there, how many of its multipliers lie outside the unit circle."""
    system, counts = system_of(diagram.model, diagram.parameter, diagram.range), []
    n, (low, high) = system.field.size, diagram.range

    def flow(_, y):
        (rates,), (jacobian,) = system.field.rates(np.append(y[:n], value)[None])
        return np.append(rates, jacobian[:, :n] @ y[n:].reshape(n, n))

    for cycle in [s for s in diagram.at(min(max(value, low), high)) if s.kind == "cycle"]:
        states = np.column_stack([cycle.orbit.states[x] for x in system.names])[::5]
        product = np.eye(n)
        for state, span in zip(states, itertools.pairwise(cycle.orbit.times[::5]), strict=False):
            start = np.append(state, np.eye(n))
            end = solve_ivp(flow, span, start, "DOP853", rtol=1e-10, atol=1e-20).y[n:, -1]
            product = end.reshape(n, n) @ product
        others = np.array(sorted(np.linalg.eigvals(product), key=lambda mu: abs(mu - 1))[1:])
        counts.append(int((abs(others) > 1).sum()))
    return tuple(counts)


def compare(case, folder):
    (diagram, usual), finer = our_points(case, 1e-6), our_points(case, 1e-9)[1]
    auto, verdicts = Auto(diagram.model, diagram.parameter, diagram.range, folder), Counter()
    fine = [point for points, *_ in finer.values() for point in points]
    listed = [(point.kind, point.value) for point in diagram.points]
    for hopf, (ours, period, values) in usual.items():
        theirs, again = (their_points(auto, diagram, hopf, period, values, n) for n in (80, 240))
        for point in ours:
            if among(point, theirs):
                verdicts["both"] += 1
            elif among(point, again):
                verdicts["both, on AUTO's finer mesh"] += 1
            elif among(point, fine):
                verdicts["bifur alone, and again on its finer mesh"] += 1
            else:
                verdicts[f"WRONG in bifur: {point}"] += 1
        for point in dict.fromkeys((kind, float(f"{v:.7g}")) for kind, v in theirs):
            if among(point, listed):
                continue
            if not among(point, again):
                verdicts["AUTO alone, and not on its finer mesh"] += 1
            elif any(abs(value / point[1] - 1) < SAME for _, value in listed):
                verdicts["AUTO alone, within 1e-6 of a listed point"] += 1
            elif len({unstable_by_integration(diagram, point[1] * side) for side in SIDES}) > 1:
                verdicts[f"MISSED by bifur: {point}"] += 1
            else:
                verdicts["AUTO alone, refuted by integration"] += 1
    return verdicts


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or NAMES:
            print(name, dict(compare(CASES[name], folder)), flush=True)
