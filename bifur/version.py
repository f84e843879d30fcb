"""The versions of bifur and of the libraries that its numbers depend on."""

import functools
import hashlib
import platform
import sys
from pathlib import Path

__version__ = "0.2.0"
# Filled when the kernels are loaded. The installed Numba may be another, and is not imported.
COMPILED_WITH: dict[str, str] = {}


@functools.cache
def source_digest(folder: Path = Path(__file__).parent, salt: str = "") -> str:
    """A hash of the folder's source, which tells apart code with the same version number."""
    digest = hashlib.sha256(salt.encode())
    for source in sorted(folder.rglob("*.py"), key=lambda path: path.parts):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def exact_version() -> str:
    return f"{__version__}+{source_digest()}"


def library_versions() -> dict[str, str]:
    names = (name for name in ("numpy", "scipy", "symengine") if name in sys.modules)
    loaded = {name: str(sys.modules[name].__version__) for name in names}
    return {"bifur": __version__, "python": platform.python_version()} | loaded | COMPILED_WITH
