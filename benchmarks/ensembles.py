"""An ensemble on one core and on two: python benchmarks/ensembles.py [SAMPLES]"""

import resource
import sys
import time

import bifur

COUNT = int(sys.argv[1]) if sys.argv[1:] else 10_000
model, seconds = bifur.load_model("crowley-martin"), {}
ranges = {name: (0.8 * model.parameters[name], 1.2 * model.parameters[name]) for name in "aK"}
for workers in 1, 2:
    start = time.perf_counter()
    result = bifur.ensemble(model, "lambda", (0.01, 6), ranges=ranges, count=COUNT, workers=workers)
    seconds[workers] = time.perf_counter() - start
    if not result.complete:
        sys.exit(" ".join(result.remarks))
    print(f"{COUNT} diagrams, {workers} workers: {seconds[workers]:.1f} s")
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"speed-up {seconds[1] / seconds[2]:.2f}; peak memory of this process {peak:.0f} MB")
