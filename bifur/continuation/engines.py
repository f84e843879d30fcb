"""The engines, by name."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from bifur.continuation.curve import Engine
from bifur.continuation.native import NativeEngine
from bifur.continuation.system import System
from bifur.results.settings import Settings


@contextmanager
def running(name: str, system: System, settings: Settings) -> Iterator[Engine]:
    if name == "native":
        yield NativeEngine(settings)
        return
    from bifur.continuation.pydstool.engine import PyContEngine
    from bifur.continuation.pydstool.process import Child

    with closing(Child()) as child:
        yield PyContEngine(system, settings, child)
