"""bifur beside AUTO-07p and PyCont, in turn in one run: python benchmarks/peers.py

It needs gfortran, GNU time and AUTO's object files (Debian's auto-07p, or AUTO_DIR). A sweep is
timed only if the peers find bifur's points of equilibria, to 1e-6.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import json
import resource
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np
from auto import KINDS, Auto

import bifur
from bifur.continuation import driver
from bifur.continuation.equilibria.native_engine import NativeEngine
from bifur.continuation.equilibria.switching import seed_at
from bifur.continuation.orbits.conversion import branch_of
from bifur.continuation.orbits.cycle_problem import CycleProblem
from bifur.continuation.orbits.starts import from_hopf
from bifur.continuation.pydstool import pycont_engine as pycont
from bifur.continuation.pydstool.child_process import Child
from bifur.model.compiled import forget_compiled_fields
from bifur.results.identity import Identity
from bifur.studies.diagram.reopened import Solver

DATA = Path(__file__).parent.parent / "data"
CASES = json.loads((DATA / "papers.json").read_text())
CASES += [
    c for c in json.loads((DATA / "hard-cases.json").read_text()) if c["name"] == "food-chain"
]
ORBITS = 100


def timed(work, repeats=3):
    """The median seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def whole_diagram(case, cycles, engine="native", search=False):
    forget_compiled_fields()
    model = bifur.Model(case["equations"], case["parameters"], nonnegative=True)
    # AUTO is not asked to switch at doublings either.
    return bifur.diagram(
        model,
        case["parameter"],
        case["range"],
        cycles=cycles,
        engine=engine,
        settings=bifur.Settings(doublings=0, search=search),
    )


def auto_start(branch, sign, step):
    """From the middle of the branch, over its extent, in units of its sizes."""
    k, (low, high) = len(branch.values) // 2, (branch.values.min(), branch.values.max())
    sizes = [float(np.quantile(np.abs(v), 0.8)) or 1.0 for v in branch.states.values()]
    unit = float(high - low)
    return {
        "U": {
            i + 1: float(v[k]) / s
            for i, (v, s) in enumerate(zip(branch.states.values(), sizes, strict=True))
        },
        "PAR": {1: float(branch.values[k]) / unit}
        | {21 + i: s for i, s in enumerate([*sizes, unit])},
        "RL0": float(low * (1 - 1e-3) / unit),
        "RL1": float(high * (1 + 1e-3) / unit),
        "DS": sign * 0.25 * step,
        "DSMAX": step,
        "NMX": round(8 / step),
    }, unit


def auto_cycles(auto, start, label, count):
    limits = {key: start[key] for key in ("RL0", "RL1")}
    return auto.run(
        IPS=2,
        IRS=label,
        ICP=[1, 11],
        NMX=count,
        DS=0.005,
        DSMAX=0.02,
        EPSL=1e-6,
        EPSU=1e-6,
        EPSS=1e-6,
        THL={11: 0},
        **limits,
    )


def auto_diagram(auto, diagram, step):
    """Seconds for equilibria and for cycles, the points found, and seconds per orbit."""
    seconds, cycle_seconds, found, per_orbit = auto.compile_seconds, 0.0, [], []
    cycles = [b for b in diagram.branches if b.kind == "cycle"]
    for branch in (b for b in diagram.branches if b.kind == "equilibrium"):
        for sign in 1, -1:
            start, unit = auto_start(branch, sign, step)
            spent, rows = auto.run(**start)
            seconds += spent
            found += [(KINDS[kind], p * unit) for _, _, kind, _, p in rows if kind in KINDS]
            auto.keep_solutions()
            for _, _, _, label, p in rows[rows[:, 2] == 3]:
                for cycle in [c for c in cycles if abs(c.values[0] / (p * unit) - 1) < 1e-6]:
                    cycle_seconds += auto_cycles(auto, start, int(label), len(cycle.values))[0]
                    (idle, few), (busy, many) = (
                        auto_cycles(auto, start, int(label), n) for n in (2, ORBITS)
                    )
                    per_orbit += [(busy - idle) / (len(many) - len(few))] * (len(many) > 20)
    return seconds, cycle_seconds, found, per_orbit


def agrees(diagram, found):
    return all(
        any(
            kind in (point.kind, "crossing" if point.kind == "transcritical" else "")
            and abs(value / point.value - 1) < 1e-6
            for kind, value in found
        )
        for point in diagram.points
        if point.orbit is None
    )


def per_point(diagram, auto):
    """Along the last branch of equilibria, with thousands of short steps."""
    name, curve = list(Solver(diagram).curves.items())[-1]
    seed = seed_at(curve.face, curve.points[len(curve.points) // 2 + 1])
    seed.face.fill_spectrum(seed.sample)
    seconds, fine = timed(
        lambda: NativeEngine(bifur.Settings(max_step=1e-3, max_points=10**5)).follow(seed)
    )
    start = auto_start(next(b for b in diagram.branches if b.name == name), 1, 2e-4)[0]
    (idle, few), (busy, many) = (
        sorted((auto.run(**start | {"NMX": n}) for _ in range(3)), key=lambda run: run[0])[1]
        for n in (2, 5000)
    )
    pycont._STEPS_PER_LEG = 40  # long legs, so that the time is PyCont's own
    with closing(Child()) as child:
        engine = pycont.PyContEngine(curve.face.system, bifur.Settings(max_step=0.02), child)
        track = pycont.PyContProblem(seed, engine.settings, engine._leg, 1.0)
        slow, leg = timed(lambda: engine._leg(track), 1)
    pycont._STEPS_PER_LEG = 6
    return (
        seconds / len(fine.samples),
        (busy - idle) / (len(many) - len(few)),
        slow / len(leg.samples),
    )


def per_orbit(diagram):
    faces, hopf = Solver(diagram).faces, next(p for p in diagram.points if p.kind == "hopf")
    u = np.array([*hopf.state.values(), hopf.value])
    settings = bifur.Settings(intervals=50, max_step=0.02, max_points=ORBITS)

    def follow():
        walk = CycleProblem(from_hopf(faces, u, hopf.omega, settings), lambda *_: False, 1.0)
        stop = driver.walk(walk, ORBITS)
        return branch_of(walk.collocation, Identity(), walk.path, (stop, stop))

    with np.errstate(all="ignore"):
        seconds, branch = timed(follow)
    return seconds / len(branch.values)


def measure(case, results, folder):
    plain, _ = timed(lambda: whole_diagram(case, False), 5)
    full, diagram = timed(lambda: whole_diagram(case, True))
    searched, _ = timed(lambda: whole_diagram(case, True, search=True))
    results["the diagram with its search, and without"].append((searched, full))
    auto = Auto(diagram.model, diagram.parameter, diagram.range, folder)
    for step in 0.04, 0.01, 0.0025:  # only the first run that finds every point is timed
        seconds, cycle_seconds, found, orbit_times = auto_diagram(auto, diagram, step)
        if agrees(diagram, found):
            break
    theirs = [(p.kind, p.value) for p in whole_diagram(case, False, "pydstool").points]
    if not (agrees(diagram, found) and agrees(diagram, theirs)):
        print(
            f"{case['name']}: {'PyCont' if agrees(diagram, found) else 'AUTO'} misses a point; not "
            "timed"
        )
        return
    ours, fortran, python = per_point(diagram, auto)
    results["per equilibrium point, AUTO"].append((ours, fortran))
    results["per equilibrium point, PyCont"].append((ours, python))
    results["whole equilibrium diagram, AUTO"].append((plain, seconds))
    if orbit_times:
        results["per orbit, AUTO"].append((per_orbit(diagram), orbit_times[0]))
        results["whole diagram with cycles, AUTO"].append((full, seconds + cycle_seconds))
        results["the same with the search, AUTO"].append((searched, seconds + cycle_seconds))
    return auto.peak_megabytes()


def spread(values):
    return f"{statistics.median(values):.4g} ({min(values):.3g} to {max(values):.3g})"


def main():
    results = defaultdict(list)
    whole_diagram(CASES[0], True, search=True)
    with tempfile.TemporaryDirectory() as folder:
        peaks = [
            measure(case, results, folder)
            for case in CASES
            if all(word in case["name"] for word in sys.argv[1:])
        ]
    for title, pairs in results.items():
        ours, theirs = 1e3 * np.array(pairs).T
        print(
            f"{title}, {len(pairs)} sweeps\n  bifur {spread(ours)} ms; peer {spread(theirs)} ms; "
            f"ratio {spread(theirs / ours)}; bifur less peer {spread(ours - theirs)} ms"
        )
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"peak memory: this process {own:.0f} MB; AUTO {max(filter(None, peaks)):.0f} MB")


if __name__ == "__main__":
    main()
