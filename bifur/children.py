"""Starting one of bifur's modules in a new interpreter."""

import os
import sys
from pathlib import Path


def python_command(module: str) -> tuple[list[str], dict[str, str]]:
    """The command and its environment. It sees our packages, and needs no `__main__` guard."""
    home = Path(__file__).parent.parent.resolve()
    # The working folder counts only if this bifur came from there.
    folders = [Path(entry).resolve() for entry in sys.path if entry or Path.cwd() == home]
    paths = map(str, [*folders, home])
    changes = {"PYTHONPATH": os.pathsep.join(paths), "MPLBACKEND": "Agg"}
    return [sys.executable, "-P", "-m", module], {**os.environ, **changes}
