"""Write the equations, get the whole bifurcation diagram.

The names in `__all__` are the public interface. The modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bifur.errors import BifurError
from bifur.version import __version__

if TYPE_CHECKING:
    from bifur.api.basins import Basins, basins, portrait
    from bifur.api.comparing import compare
    from bifur.api.comparison import Comparison
    from bifur.api.deriving import Thresholds, thresholds
    from bifur.api.diagrams import Diagram, diagram
    from bifur.api.ensembles import Ensemble, ensemble
    from bifur.api.loading import load, load_model
    from bifur.api.planes import Plane, plane
    from bifur.api.simulating import Simulation, simulate
    from bifur.model.model import Model
    from bifur.results.diagram_record import Branch, Regime, SpecialPoint
    from bifur.results.settings import Settings
    from bifur.results.solutions import Solution

__all__ = [
    "Basins",
    "BifurError",
    "Branch",
    "Comparison",
    "Diagram",
    "Ensemble",
    "Model",
    "Plane",
    "Regime",
    "Settings",
    "Simulation",
    "Solution",
    "SpecialPoint",
    "Thresholds",
    "__version__",
    "basins",
    "compare",
    "diagram",
    "ensemble",
    "load",
    "load_model",
    "plane",
    "portrait",
    "simulate",
    "thresholds",
]

# Imported on first use, so that `bifur --help` need not wait for NumPy.
_HOMES = {
    "api.basins": ("Basins", "basins", "portrait"),
    "api.ensembles": ("Ensemble", "ensemble"),
    "api.planes": ("Plane", "plane"),
    "api.simulating": ("Simulation", "simulate"),
    "api.comparing": ("compare",),
    "api.comparison": ("Comparison",),
    "api.deriving": ("Thresholds", "thresholds"),
    "api.diagrams": ("Diagram", "diagram"),
    "api.loading": ("load", "load_model"),
    "model.model": ("Model",),
    "results.diagram_record": ("Branch", "Regime", "Solution", "SpecialPoint"),
    "results.settings": ("Settings",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"bifur.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'bifur' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
