"""Time and memory of whole diagrams: python benchmarks/diagrams.py"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bifur
from bifur.model.compiled import forget_compiled_fields

CASES = json.loads((Path(__file__).parent.parent / "data/papers.json").read_text())
REPEATS = 5


def from_equations(case, cycles):
    """Seconds for parsing, compiling the model, and the whole search."""
    forget_compiled_fields()
    start = time.perf_counter()
    model = bifur.Model(case["equations"], case["parameters"], nonnegative=True)
    diagram = bifur.diagram(model, case["parameter"], case["range"], cycles=cycles)
    seconds = time.perf_counter() - start
    found = [point.kind for point in diagram.points if point.orbit is None]
    if found != [point["kind"] for point in case["points"]]:
        sys.exit(f"{case['name']}: wrong points, so no time is reported")
    return seconds


def whole_process(arguments, folder):
    environment = os.environ | {"BIFUR_CACHE": folder}
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "bifur", *arguments],
        cwd=folder,
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"bifur {' '.join(arguments)} failed")
    return f"{time.perf_counter() - start:.2f} s, {usage.ru_maxrss / 1024:.0f} MB"


def seconds_for(work):
    work()
    start = time.perf_counter()
    work()
    return f"{time.perf_counter() - start:.2f} s"


def main():
    with tempfile.TemporaryDirectory() as folder:
        run = ["run", "crowley-martin", "--vary", "lambda=0.01:6"]
        print("bifur --help:", whole_process(["--help"], folder))
        print("first run:", whole_process(run, folder))
        print("later run:", whole_process(run, folder))
    for title, cycles in [("equilibria", False), ("with cycles", True)]:
        from_equations(CASES[0], cycles)
        times = [
            1e3 * statistics.median(from_equations(case, cycles) for _ in range(REPEATS))
            for case in CASES
        ]
        spread = f"{min(times):.1f} to {max(times):.1f}"
        print(f"{title}, 24 sweeps: median {statistics.median(times):.1f} ms ({spread})")
    model, ranges = bifur.load_model("response-2"), {"lambda": (0.001, 0.03), "alpha": (0.05, 1)}
    print("plane of response-2:", seconds_for(lambda: bifur.plane(model, ranges)))
    model, box = (
        model.with_parameters({"lambda": 0.008, "alpha": 0.5}),
        {"S": (0, 45), "P": (0, 30)},
    )
    print("its basins, 200 by 200:", seconds_for(lambda: bifur.basins(model, box, {"I": 10})))
    herd = bifur.load_model("herd")
    print("thresholds of herd:", seconds_for(lambda: bifur.thresholds(herd, "w8")))


if __name__ == "__main__":
    main()
