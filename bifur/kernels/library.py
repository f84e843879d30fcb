"""The kernels' machine code in this process: from the wheel, from the cache, or compiled now."""

import ctypes
import logging
import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import platformdirs

from bifur.errors import FileError
from bifur.kernels.archives import Archive, all_variants, fitting_variants, read_archive
from bifur.kernels.building import CompileError, build
from bifur.kernels.foreign import python_api
from bifur.version import COMPILED_WITH

SHIPPED = Path(__file__).parent / "shipped"
COMPILE_SECONDS = 30  # roughly; for the notices
_METH_FASTCALL = 0x80
_log = logging.getLogger("bifur")


class _PyMethodDef(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


class Library:
    """An archive, linked into this process. Its functions work for as long as it lives."""

    def __init__(self, archive: Archive) -> None:
        machine = all_variants()[-1].target_machine()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._definitions: list[_PyMethodDef] = []
        _provide(archive.imports)
        for code in archive.objects.values():
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))

    def builtin(self, name: str) -> Callable[..., Any]:
        """A function of the kind that an extension module has."""
        definition = _PyMethodDef(name.encode(), self.address(name), _METH_FASTCALL, None)
        self._definitions.append(definition)
        new_function = python_api("PyCFunction_NewEx", ctypes.py_object, *[ctypes.c_void_p] * 3)
        return new_function(ctypes.addressof(definition), None, None)


def _provide(imports: list[str]) -> None:
    """Give LLVM these functions. If it misses one, it ends the process or calls address 0."""
    for name in imports:
        if name.startswith("Py"):
            llvm.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)
    if not all(map(llvm.address_of_symbol, imports)):
        import numba

        numba.njit("void()")(lambda: None)  # its first compilation gives LLVM its helpers
    if missing := [name for name in imports if not llvm.address_of_symbol(name)]:
        raise CompileError(f"bifur's kernels call {missing[0]}, which this system does not have")


def cache_folder() -> Path:
    chosen = os.environ.get("BIFUR_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen or platformdirs.user_cache_dir("bifur"))


def stored_archive() -> Archive | None:
    """The fastest archive that fits this source code and this processor. Nothing is written."""
    for variant in fitting_variants():
        for folder in SHIPPED, cache_folder():
            if archive := read_archive(folder / variant.file_name):
                return archive
    return None


def _new_archive() -> Archive:
    _log.warning(
        "This installation has no kernels that fit this machine. "
        "Compiling bifur's kernels, which takes about %d seconds.",
        COMPILE_SECONDS,
    )
    variant = fitting_variants()[0]
    (archive,) = build([variant])
    try:
        archive.write(cache_folder() / variant.file_name)
    except FileError:
        _log.warning("To keep the result, set BIFUR_CACHE to a writable folder.")
    else:
        _log.warning("Later runs start at once.")
    return archive


_library: Library | None = None
_loading = threading.Lock()


def loaded() -> Library:
    global _library
    with _loading:
        if _library is None:
            archive = stored_archive() or _new_archive()
            _library = Library(archive)
            COMPILED_WITH["numba"] = archive.numba_version
        return _library
