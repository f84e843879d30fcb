"""Time and memory as the problem grows: python benchmarks/sizes.py

Each case runs in a process of its own, after a small diagram has loaded the kernels.
"""

import resource
import signal
import subprocess
import sys
import time

import numpy as np
from large_models import CHAIN_RANGE, chain, chain_points, food_web, neuron

import bifur


def uniform_chain(cells):
    diagram = bifur.diagram(chain(cells), "b", CHAIN_RANGE, cycles=False)
    uniform = [p.value for p in diagram.points if np.ptp(list(p.state.values())[::2]) < 1e-6]
    known = sorted(value for values in chain_points(cells) for value in values)
    if len(uniform) != len(known) or not np.allclose(uniform, known, rtol=1e-8, atol=0):
        sys.exit("wrong points, so no time is reported")
    return diagram


def near_hopf(cells):
    """The uniform state has it at b = 5."""
    return bifur.diagram(chain(cells), "b", (4.99, 5.02))


def paper(cycles, **settings):
    model = bifur.load_model("crowley-martin")
    return bifur.diagram(
        model, "lambda", (0.01, 6), cycles=cycles, settings=bifur.Settings(**settings)
    )


CASES = {
    **{
        f"food web, {n} variables": lambda n=n: bifur.diagram(
            food_web(n), "K", (0.2, 3), cycles=False
        )
        for n in (3, 30, 300)
    },
    **{f"chain, {2 * n} variables": lambda n=n: uniform_chain(n) for n in (2, 15, 150)},
    "chain, 30 variables, with cycles": lambda: bifur.diagram(chain(15), "b", CHAIN_RANGE),
    "chain, 100 variables, with cycles": lambda: bifur.diagram(chain(50), "b", CHAIN_RANGE),
    "neuron, 13 variables, with cycles": lambda: bifur.diagram(neuron(), "I", (-1, 4000)),
    **{
        f"chain near its Hopf point, {n} variables": lambda n=n: near_hopf(n // 2)
        for n in (10, 30, 100)
    },
    "crowley-martin, equilibria": lambda: paper(False),
    "the same, a tenth of the step": lambda: paper(False, max_step=bifur.Settings().max_step / 10),
    "crowley-martin, 50 intervals": lambda: paper(True, intervals=50),
    "the same, 500 intervals": lambda: paper(True, intervals=500),
}


def measure(title):
    paper(True)
    # A signal's handler runs when Ctrl-C's would, so the longest gap is the longest wait.
    heard = [time.perf_counter()]
    signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    diagram = CASES[title]()
    signal.setitimer(signal.ITIMER_REAL, 0)
    heard.append(time.perf_counter())
    seconds, wait = heard[-1] - heard[0], np.diff(heard).max()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{title:34} {seconds:7.3f} s {peak:5.0f} MB; Ctrl-C {wait:.2f} s; "
        f"{len(diagram.branches)} branches, "
        f"{sum(len(b.values) for b in diagram.branches)} points, {len(diagram.points)} special"
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(sys.argv[1])
    else:
        for title in CASES:
            subprocess.run([sys.executable, __file__, title], check=True)
