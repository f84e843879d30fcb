"""PyDSTool's continuation interface, on bifur's native engine.

Replace `from PyDSTool import *` by `from bifur.pycont import *`. See docs/importing.md.
"""

from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from numpy import arange, array, cos, exp, inf, linspace, log, pi, sin, sqrt, zeros

from bifur.errors import BifurError
from bifur.pycont.curves import ContClass
from bifur.pycont.generators import ODESystem
from bifur.pycont.points import Point, Pointset, Unsupported, args


class _Generators(SimpleNamespace):
    def __getattr__(self, name: str) -> Any:
        raise Unsupported(f"Generator.{name}")


Vode_ODEsystem = Dopri_ODEsystem = Radau_ODEsystem = ODESystem
Generator = _Generators(
    Vode_ODEsystem=ODESystem, Dopri_ODEsystem=ODESystem, Radau_ODEsystem=ODESystem
)
PyDSTool_Error, Inf = BifurError, inf
figure, plot, show = plt.figure, plt.plot, plt.show

__all__ = [
    "ContClass", "Dopri_ODEsystem", "Generator", "Inf", "Point", "Pointset", "PyDSTool_Error",
    "Radau_ODEsystem", "Vode_ODEsystem", "arange", "args", "array", "cos", "exp", "figure", "inf",
    "linspace", "log", "np", "pi", "plot", "plt", "show", "sin", "sqrt", "zeros",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    raise Unsupported(f"PyDSTool's {name}")
