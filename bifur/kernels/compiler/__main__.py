"""One share of the kernels, compiled into a folder. `building` starts this."""

import gc
import importlib
import pkgutil
import sys
from pathlib import Path

import numba

import bifur.kernels
from bifur.kernels.archives import Archive, Variant
from bifur.kernels.compiler import intrinsics
from bifur.kernels.compiler.emitting import emit, linked
from bifur.kernels.compiler.tables import body_of
from bifur.kernels.jit import ENTRIES, INNERS, Entry


def _share_of_entries(share: int, shares: int) -> list[Entry]:
    """The kernels that this process compiles, as one of `shares` processes.

    Those of `orbits` and `integrator` take about half of the time, and go together.
    """
    for module in pkgutil.walk_packages(bifur.kernels.__path__, "bifur.kernels."):
        if not module.name.startswith(__package__):
            importlib.import_module(module.name)
    halves = {e: 1 if e.name.split(".")[2] in ("orbits", "integrator") else 0 for e in ENTRIES}
    return [entry for entry, half in halves.items() if half % shares == share]


def main(path: str, share: str, shares: str, folder: str, *processors: str) -> None:
    gc.disable()  # it would scan Numba's many objects again and again, to free few
    translator = importlib.import_module(f"{__package__}.{path}")
    entries = _share_of_entries(int(share), int(shares))
    intrinsics.register()
    for inner in INNERS:
        translator.register(inner)
    modules = {e.name: linked(e, *translator.translate(body_of(e))) for e in entries}
    for variant in map(Variant, processors):
        objects, imports = {}, set()
        for name, module in modules.items():
            objects[name], needed = emit(module, variant)
            imports |= needed
        Archive(objects, sorted(imports), numba.__version__).write(Path(folder, variant.file_name))


if __name__ == "__main__":
    main(*sys.argv[1:])
