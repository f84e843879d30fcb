"""The engines, by name."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from bifur.continuation.dynamics import Study
from bifur.continuation.equilibria.curve import Engine
from bifur.continuation.equilibria.native_engine import NativeEngine
from bifur.continuation.system import System
from bifur.results.settings import Settings


@contextmanager
def running(name: str, system: System, settings: Settings) -> Iterator[Engine]:
    if name == "native":
        yield NativeEngine(settings)
        return
    system.dynamics.require(
        Study.PYDSTOOL, "the PyDSTool engine", "use the native one", ("engine",)
    )
    from bifur.continuation.pydstool.child_process import Child
    from bifur.continuation.pydstool.pycont_engine import PyContEngine

    with closing(Child()) as child:
        yield PyContEngine(system, settings, child)
