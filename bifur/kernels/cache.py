"""Where the kernels' machine code is kept between runs, and the notice when it is not there."""

import contextlib
import functools
import logging
import os
import pickle
import sys
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core import caching, event

from bifur.errors import FileError
from bifur.files import make_folder
from bifur.version import source_digest

COMPILE_SECONDS = 30  # roughly; for the notices
_log = logging.getLogger("bifur")


@functools.cache
def cache_folder() -> str | None:
    """A writable folder named after all that the machine code depends on.

    Numba alone watches only a function's own file, and would keep stale code from the others.
    """
    tools = numba.__version__, sys.implementation.cache_tag, llvm.get_host_cpu_name()
    root = os.environ.get("BIFUR_CACHE") or numba.config.CACHE_DIR
    name = source_digest(Path(__file__).parent, repr(tools))
    folder = Path(root or platformdirs.user_cache_dir("bifur"), name)
    try:
        make_folder(folder)
    except FileError:
        return None
    return str(folder)


def cache_is_empty(of: str = "stepping.trace") -> bool:
    """Whether kernels can be kept, and this one is not there yet: by default, the first."""
    folder = cache_folder()
    return folder is not None and not any(Path(folder).glob(f"{of}*.nbc"))


class _Locator(caching._CacheLocator):
    """The folder's name says all, so every install of one version shares its entries."""

    def __init__(self, function: Any, file: str) -> None:
        self._line, self._py_file = function.__code__.co_firstlineno, file

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return cache_folder() or ""

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Entries(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    """An entry that cannot be read or written only costs the time to compile it."""

    _impl_class = _Entries

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # noqa: BLE001 - a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*entry)


def cache_for(function: Any) -> Any:
    return _Cache(function) if cache_folder() else caching.NullCache()


@functools.cache
def _announce() -> None:
    later = (
        "Later runs start at once."
        if cache_folder()
        else "To keep the result, set BIFUR_CACHE to a writable folder."
    )
    _log.warning(
        "Compiling bifur's kernels, which takes about %d seconds. %s", COMPILE_SECONDS, later
    )


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
