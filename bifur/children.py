"""Starting one of bifur's modules in a new interpreter."""

import os
import sys
from pathlib import Path


def python_command(module: str) -> tuple[list[str], dict[str, str]]:
    """The command and its environment. It sees our packages, and needs no `__main__` guard."""
    paths = [str(Path(entry).resolve()) for entry in sys.path if entry]
    paths.append(str(Path(__file__).parent.parent))
    changes = {"PYTHONPATH": os.pathsep.join(paths), "MPLBACKEND": "Agg"}
    return [sys.executable, "-P", "-m", module], {**os.environ, **changes}
