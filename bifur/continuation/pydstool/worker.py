"""The child process: one generator, and one short EP-C curve for each request.

Requests and answers are lines of JSON. All that PyDSTool prints goes to standard error.
"""

import json
import os
import sys
from typing import Any

import numpy as np

from bifur.continuation.pydstool.repairs import import_pydstool

# PyCont compares these with `is`, so they must be literals. BP comes first for LP's sake.
_LOCATED = ["BP", "LP", "H"]
_OPTIONS = {
    "type": "EP-C", "force": True, "verbosity": 0, "ClosedCurve": 10**9,
    "VarTol": 1e-10, "FuncTol": 1e-8, "TestTol": 1e-8, "MaxCorrIters": 8, "MaxTestIters": 40,
}  # fmt: skip


class Tracker:
    def __init__(self, spec: dict[str, Any], free: str) -> None:
        self.package = import_pydstool()
        spec["fnspecs"] = {name: tuple(entry) for name, entry in spec["fnspecs"].items()}
        generator = self.package.Generator.Vode_ODEsystem(self.package.args(**spec))
        self.curves, self.free = self.package.ContClass(generator), free
        self.coordinates = [*sorted(spec["varspecs"]), free]

    def leg(self, request: dict[str, Any]) -> dict[str, Any]:
        """Steps until PyCont locates a point. That point then belongs to the last step."""
        np.random.seed(0)  # the Hopf test has random borders
        start = dict(zip(self.coordinates, request["point"], strict=True))
        self.curves.newCurve(
            self.package.args(
                name="leg",
                freepars=[self.free],
                initpoint=request["constants"] | start,
                initdirec=dict(zip(self.coordinates, request["tangent"], strict=True)),
                LocBifPoints=_LOCATED,
                StopAtPoints=_LOCATED,
                **_OPTIONS,
                **request["steps"],
            )
        )
        curve = self.curves["leg"]
        try:
            curve.forward()
        except (self.package.PyDSTool_Error, ArithmeticError, ValueError, IndexError) as error:
            # Numerical failures. The steps before them are good, and the parent checks each.
            print(f"PyCont stopped: {error!r}")
        return self._harvest(curve)

    def _harvest(self, curve: Any) -> dict[str, Any]:
        if not hasattr(curve, "loc"):
            return {"steps": [], "located": None}
        taken = slice(1, curve.loc + 1)
        steps = np.stack([curve.curve[taken], curve.V[taken]], axis=1).tolist()
        located = None
        for label, kind in curve.BifPoints.items():
            for found in kind.found:
                located = {"label": label, "sample": self._rows(found.X, found.V)}
        beyond = curve.CurveInfo[curve.loc].get("P", {})
        if located and "startx" in beyond:
            steps[-1] = self._rows(beyond["startx"], beyond["data"].V)
        return {"steps": steps, "located": located}

    def _rows(self, *vectors: Any) -> list[list[float]]:
        return [[float(vector[name]) for name in self.coordinates] for vector in vectors]


def main() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    tracker = Tracker(**json.loads(sys.stdin.readline()))
    print(json.dumps({"version": tracker.package.__version__}), file=answers, flush=True)
    for line in sys.stdin:
        print(json.dumps(tracker.leg(json.loads(line))), file=answers, flush=True)


if __name__ == "__main__":
    main()
