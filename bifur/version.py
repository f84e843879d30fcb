"""The versions of bifur and of the libraries that its numbers depend on."""

import functools
import hashlib
import platform
import sys
from pathlib import Path

__version__ = "0.2.0"


@functools.cache
def source_digest(folder: Path = Path(__file__).parent, salt: str = "") -> str:
    """Tells apart code that has the same version number."""
    digest = hashlib.sha256(salt.encode())
    for source in sorted(folder.rglob("*.py"), key=lambda path: path.parts):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def exact_version() -> str:
    return f"{__version__}+{source_digest()}"


def library_versions() -> dict[str, str]:
    loaded = (name for name in ("numpy", "scipy", "numba", "symengine") if name in sys.modules)
    return {"bifur": __version__, "python": platform.python_version()} | {
        name: str(sys.modules[name].__version__) for name in loaded
    }
