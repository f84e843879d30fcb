"""The types of curve, and the options of one."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.formats.pydstool import entries_of
from bifur.pycont.partial import Unsupported
from bifur.pycont.points import args, listed


class CurveType(NamedTuple):
    """A type of curve. `points` are the labels of its bifurcations; `free` counts parameters."""

    points: tuple[str, ...]
    free: int
    is_of_map: bool
    colour: str


_HOPF = CurveType(("BT", "ZH", "GH", "DH"), 2, False, "b")
CURVE_TYPES = {
    "EP-C": CurveType(("BP", "LP", "H"), 1, False, "k"),
    "LP-C": CurveType(("BT", "ZH", "CP"), 2, False, "r"),
    "H-C1": _HOPF,
    "H-C2": _HOPF,
    "LC-C": CurveType(("LPC", "PD", "NS", "BP"), 1, False, "m"),
    "FP-C": CurveType(("BP", "PD", "LPC", "NS"), 1, True, "k"),
    "FD-C": CurveType(("CP",), 2, True, "r"),
    "FL-C": CurveType((), 2, True, "g"),
    "NS-C": CurveType((), 2, True, "b"),
    "CP-C": CurveType((), 3, True, "c"),
}
# Where a curve leaves a domain, and where it passes a value in SPOut.
_LEVELS = ("B", "SP")
DEFAULTS = {
    "MaxNumPoints": 300, "MaxStepSize": 0.1, "StepSize": 0.01, "LocBifPoints": [],
    "StopAtPoints": [], "verbosity": 1, "initpoint": None, "initdirec": None, "initcycle": None,
    "SPOut": None, "NumSPOut": 300, "period": 1, "description": "None",
    # The native engine chooses these by itself and is at least as accurate, or always keeps them.
    "MinStepSize": 1e-5, "MaxCorrIters": 5, "MaxTestIters": 10, "VarTol": 1e-6, "FuncTol": 1e-6,
    "TestTol": 1e-4, "Corrector": "MoorePenrose", "ClosedCurve": 50, "SaveEigen": True,
    "SaveJacobian": True, "UseAuto": False, "NumCollocation": 4, "NumIntervals": 50,
    "AdaptMesh": 3, "DiagVerbosity": 0, "SolutionMeasures": "all",
}  # fmt: skip
_FIXED = ("name", "type", "freepars", "force", "uservars")
# Steps are taken to grow by this factor, up to MaxStepSize.
_STEP_GROWTH = 1.2


class Options(args):
    def change(self, given: Any) -> None:
        for key, value in entries_of(given, "the options").items():
            if key in DEFAULTS:
                self[key] = value
            elif key == "SaveFlow" and value:
                raise Unsupported("the option 'SaveFlow'")
            elif key not in (*_FIXED, "SaveFlow"):  # as in PyCont, this stops no script
                warnings.warn(f"{key!r} is not an option of a curve", stacklevel=3)

    def labels(self, key: str, own: CurveType) -> set[str]:
        """The labels that an option lists for this curve. As in PyCont, others' are skipped."""
        known = {*own.points, *_LEVELS, "UZ"}
        if isinstance(self[key], str) and self[key].lower() == "all":
            return known
        for label in listed(self[key]):
            if label not in known.union(*(other.points for other in CURVE_TYPES.values())):
                warnings.warn(f"{label!r} in {key} is not a kind of point", stacklevel=2)
        return known & {*listed(self[key])}

    def count(self, key: str) -> int:
        value = checks.checked(checks.number, self[key], key)
        return checks.count(value if value % 1 else int(value), 1, checks.MAX_ROWS, key)

    def steps(self, last: float | None) -> Floats:
        """The step lengths of one call. `last` ended the call before."""
        first, longest = (
            abs(checks.checked(checks.number, self[key], key))
            for key in ("StepSize", "MaxStepSize")
        )
        if not first * longest:
            raise InputError("a step cannot be 0", ("MaxStepSize" if first else "StepSize",))
        with np.errstate(over="ignore"):
            factors = _STEP_GROWTH ** np.arange(self.count("MaxNumPoints") - 1)
            return np.asarray(np.minimum((last or first) * factors, longest))
