"""The versions of bifur and of the libraries that its numbers depend on."""

import platform
import sys

__version__ = "0.1.0"


def library_versions() -> dict[str, str]:
    loaded = (name for name in ("numpy", "scipy", "numba", "symengine") if name in sys.modules)
    return {"bifur": __version__, "python": platform.python_version()} | {
        name: str(sys.modules[name].__version__) for name in loaded
    }
