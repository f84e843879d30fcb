"""The papers' sweeps on PyCont, beside the native engine: python benchmarks/pydstool_sweeps.py"""

import json
import math
import sys
import time
from pathlib import Path

import bifur

CASES = json.loads((Path(__file__).parent.parent / "data/papers.json").read_text())
TOLERANCE = 1e-6


def timed(case, engine):
    model = bifur.Model(case["equations"], case["parameters"], nonnegative=True)
    start = time.perf_counter()
    diagram = bifur.diagram(model, case["parameter"], case["range"], cycles=False, engine=engine)
    return diagram, time.perf_counter() - start


def worst_error(diagram, case):
    """Infinite unless the points are exactly the listed ones."""
    if [point.kind for point in diagram.points] != [point["kind"] for point in case["points"]]:
        return math.inf
    pairs = zip(diagram.points, case["points"], strict=True)
    return max((abs(point.value / listed["value"] - 1) for point, listed in pairs), default=0.0)


def main():
    timed(CASES[0], "native")
    failures = 0
    print(f"{'sweep':46} points    error   PyCont   native")
    for case in CASES:
        diagram, slow = timed(case, "pydstool")
        fast, error = timed(case, "native")[1], worst_error(diagram, case)
        is_right = error <= TOLERANCE and diagram.complete
        failures += not is_right
        print(
            f"{case['name']:46} {len(diagram.points):6} {error:8.0e} {slow:6.1f} s "
            f"{1e3 * fast:5.0f} ms {'' if is_right else 'WRONG ' + ' '.join(diagram.remarks)}",
            flush=True,
        )
    sys.exit(f"{failures} sweeps are wrong" if failures else 0)


if __name__ == "__main__":
    main()
