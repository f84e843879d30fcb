"""PyDSTool's continuation interface, on bifur's native engine.

Replace `from PyDSTool import *` by `from bifur.pycont import *`. See docs/pycont.md.
"""

from types import SimpleNamespace
from typing import Any

from bifur.pycont import namespace, symbols
from bifur.pycont.continuation import ContClass
from bifur.pycont.generators import MapSystem, ODESystem, embed
from bifur.pycont.partial import Unsupported
from bifur.pycont.points import Point, args
from bifur.pycont.pointsets import Pointset, importPointset
from bifur.pycont.trajectories import findApproxPeriod


class _Generators(SimpleNamespace):
    def __getattr__(self, name: str) -> Any:
        raise Unsupported(f"Generator.{name}")


_GENERATORS = {f"{name}_ODEsystem": ODESystem for name in ("Vode", "Dopri", "Radau", "Euler")}
Generator = _Generators(**_GENERATORS, MapSystem=MapSystem)
_BORROWED = namespace.NAMES | symbols.NAMES | _GENERATORS
globals().update(_BORROWED)

__all__ = [
    "ContClass", "Generator", "MapSystem", "Point", "Pointset", "args", "embed",
    "findApproxPeriod", "importPointset",
]  # fmt: skip
__all__ += list(_BORROWED)


def __getattr__(name: str) -> Any:
    raise Unsupported(f"PyDSTool's {name}")
