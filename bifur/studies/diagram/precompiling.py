"""On the first run, a second process compiles the cycles' kernels while the first does the rest."""

import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from bifur.children import python_command
from bifur.continuation.faces import Faces
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.cycle import node_times
from bifur.continuation.system import System
from bifur.kernels.cache import cache_is_empty
from bifur.kernels.integrator.advance import advance
from bifur.kernels.orbits.metric import extrapolate
from bifur.model.model import Model
from bifur.results.settings import Settings
from bifur.simulation.integration import Flow

_PATIENCE_SECONDS = 120
CIRCLE = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x", "z": "x - z"}


@contextmanager
def cycle_kernels_ahead(wanted: bool) -> Iterator[Callable[[], None]]:
    """Yields a function that waits for them. If the helper fails, they compile on first use."""
    if not (wanted and cache_is_empty() and (os.cpu_count() or 1) > 1):
        yield lambda: None
        return
    command, environment = python_command(__name__)
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet
    ) as helper:

        def wait() -> None:
            with suppress(subprocess.TimeoutExpired):
                helper.wait(_PATIENCE_SECONDS)

        try:
            yield wait
        finally:
            helper.kill()


def compile_integrator(system: System) -> None:
    """While the helper is still at work."""
    if not advance.signatures:  # type: ignore[attr-defined]
        Flow.starting(system, np.append(system.sizes, system.span[1]), 1.0).arrives(1.0, 0)


def _solve_a_circle() -> None:
    faces = Faces(System(Model(CIRCLE, {"p": 1}), "p", (0.5, 2)))
    problem, widths = (
        Collocation(faces.holding(range(3)), np.zeros(3), Settings()),
        np.full(8, 1 / 8),
    )
    angles = 2 * np.pi * node_times(widths)
    states = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)
    guess = problem.unsolved(widths, problem.packed(states, 2 * np.pi, 1.0))
    guess.tangent[-1, 0, 1] = 1.0
    cycle = problem.solve(widths, guess.z, guess.tangent, guess)
    cycle.half_turn_difference(), cycle.norm(cycle.z)
    extrapolate(cycle.scale, cycle.z, cycle.tangent, guess.z, guess.tangent, 0.0, guess.z)


if __name__ == "__main__":
    _solve_a_circle()
