"""An ensemble on one core and on two: python benchmarks/ensembles.py [SAMPLES]

Two cores seldom do twice the work of one. The best that a pool can do is to match two processes
that never talk, each with half of the samples.
"""

import os
import resource
import subprocess
import sys
import time

import bifur
from bifur.studies.ensemble.dispatch import ONE_THREAD

COUNT = int(sys.argv[1]) if sys.argv[1:] else 10_000


def run_ensemble(workers):
    model = bifur.load_model("crowley-martin")
    ranges = {name: (0.8 * model.parameters[name], 1.2 * model.parameters[name]) for name in "aK"}
    result = bifur.ensemble(model, "lambda", (0.01, 6), ranges=ranges, count=COUNT, workers=workers)
    if not result.complete:
        sys.exit(" ".join(result.remarks))


def run_halves_apart():
    command = [sys.executable, __file__, str(COUNT // 2), "alone"]
    halves = [subprocess.Popen(command, env=os.environ | ONE_THREAD) for _ in range(2)]
    if any([half.wait() for half in halves]):  # noqa: C419
        sys.exit("a half failed")


def seconds_for(title, work):
    start = time.perf_counter()
    work()
    print(f"{COUNT} diagrams, {title}: {(seconds := time.perf_counter() - start):.1f} s")
    return seconds


if sys.argv[2:]:
    run_ensemble(1)
else:
    one = seconds_for("one worker", lambda: run_ensemble(1))
    two = seconds_for("two workers", lambda: run_ensemble(2))
    apart = seconds_for("two independent processes", run_halves_apart)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"speed-up {one / two:.2f}; {two / apart:.2f} times the independent processes' time")
    print(f"peak memory of this process {peak:.0f} MB")
