"""The engines, by name."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from bifur.continuation.equilibria.curve import Engine
from bifur.continuation.equilibria.native_engine import NativeEngine
from bifur.continuation.system import System
from bifur.errors import InputError
from bifur.results.settings import Settings


@contextmanager
def running(name: str, system: System, settings: Settings) -> Iterator[Engine]:
    if name == "native":
        yield NativeEngine(settings)
        return
    if not system.dynamics.is_ordinary:
        cause = "the PyDSTool engine takes no forced models, maps or delays; use the native one"
        raise InputError(cause, ("engine",))
    from bifur.continuation.pydstool.child_process import Child
    from bifur.continuation.pydstool.pycont_engine import PyContEngine

    with closing(Child()) as child:
        yield PyContEngine(system, settings, child)
