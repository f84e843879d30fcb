"""Where the kernels' machine code is kept between runs, and the notice when it is not there."""

import functools
import hashlib
import logging
import os
import tempfile
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import event

_log = logging.getLogger("bifur")


@functools.cache
def cache_folder() -> str | None:
    """A writable folder named after the kernels' source.

    Numba alone watches only a function's own file, and would keep stale code from the others.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("BIFUR_CACHE") or numba.config.CACHE_DIR
    folder = Path(root or platformdirs.user_cache_dir("bifur"), digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def cache_is_empty() -> bool:
    """Whether kernels can be kept, and those for equilibria are not there yet."""
    folder = cache_folder()
    return folder is not None and not any(Path(folder).glob("*/stepping.*.nbi"))


@functools.cache
def _announce() -> None:
    later = (
        "Later runs start at once."
        if cache_folder()
        else "To keep the result, set BIFUR_CACHE to a writable folder."
    )
    _log.warning("Compiling bifur's kernels, which takes about 15 seconds. %s", later)


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
