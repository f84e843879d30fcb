"""Starting one of bifur's modules in a new interpreter, and ending a child with its parent."""

import contextlib
import os
import sys
import threading
import time
from pathlib import Path

# For a child's environment. Threads of the linear algebra would fight over the cores.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WATCH_SECONDS = 0.2  # how long a child may outlive its parent


def python_command(module: str) -> tuple[list[str], dict[str, str]]:
    """The command and the environment that run a module with our packages."""
    home = Path(__file__).parent.parent.resolve()
    # The working folder counts only if this bifur came from there.
    folders = [Path(entry).resolve() for entry in sys.path if entry or Path.cwd() == home]
    paths = map(str, [*folders, home])
    changes = {"PYTHONPATH": os.pathsep.join(paths), "MPLBACKEND": "Agg"}
    return [sys.executable, "-P", "-m", module], {**os.environ, **changes}


def end_with(parent: int) -> None:
    """Make this process exit once its parent is gone: a killed one cannot stop its children."""
    import psutil

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)  # it tells a later process with this number apart
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
