"""The names of other libraries that `from PyDSTool import *` brings, and those that are refused."""

import builtins
import copy
import math
import os
import sys
import time
from typing import Any

import numpy as np
import scipy
from matplotlib import pyplot

from bifur.errors import BifurError
from bifur.pycont.partial import Absent

_ERRORS = "Attribute Bounds Clear Cont Exist Init Key Type UncertainValue Undefined Value"
_ABSENT = (
    "Diff Events HybridModel ModelConstructor ModelInterface ModelSpec QuantSpec "
    "intModelInterface loadObjects makeModelInfo makeModelInfoEntry makeZeroCrossEvent "
    "saveObjects EvMapping InterpolateTable LookupTable ExplicitFnGen ImplicitFnGen"
)
# Names that NumPy had when these scripts were written.
_FORMER = {
    "Inf": np.inf, "NaN": np.nan, "alltrue": np.all, "sometrue": np.any, "product": np.prod,
    "mat": np.asmatrix, "matrixmultiply": np.dot, "float_": np.float64,
}  # fmt: skip


def _public(module: Any, listed: list[str]) -> dict[str, Any]:
    """The module's public names among those listed, but not Python's own, such as `max`."""
    own = vars(module)
    return {n: own[n] for n in listed if n in own and n[0] != "_" and not hasattr(builtins, n)}


NAMES: dict[str, Any] = {
    **_public(math, dir(math)),
    **_public(np, list(np.__all__)),
    **_public(pyplot, ["draw", "figure", "plot", "show"]),
    **_FORMER,
    "copy": copy.copy, "deepcopy": copy.deepcopy, "perf_counter": time.perf_counter,
    "linalg": np.linalg, "random": np.random, "math": math, "np": np, "npy": np, "numpy": np,
    "os": os, "plt": pyplot, "scipy": scipy, "sys": sys, "time": time,
    **{f"PyDSTool_{name}Error": BifurError for name in ["", *_ERRORS.split()]},
    **{name: Absent(name) for name in _ABSENT.split()},
}  # fmt: skip
