"""The kernels serve another kind of stability, and other orbits than cycles, without a change."""

import ctypes
import dataclasses
import math

import numpy as np
import pytest

import bifur
from bifur.continuation.equilibria.native_engine import NativeEngine
from bifur.continuation.equilibria.switching import seed_at
from bifur.continuation.faces import Faces
from bifur.continuation.field import coordinates_of
from bifur.continuation.orbits.cycle import node_times
from bifur.dynamics import system_of
from bifur.kernels.foreign import matrix_at
from bifur.kernels.orbits import chain, corrector, layout
from bifur.kernels.samples import FIELDS, FREQUENCY, GROWTH, NOISE, POINT


def test_stability_ends_where_the_spectrum_routine_says():
    """The logistic map's fixed point doubles at r = 3, where the equation itself is regular."""

    @ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 3)
    def of_the_map(equations, blocks, address):
        sample = matrix_at(address, FIELDS, 2)
        x, r = sample[POINT]
        sample[GROWTH, 0], sample[FREQUENCY, 0] = math.log(abs(r * (1 - 2 * x))), math.pi
        sample[NOISE, 0] = 1e-14

    system = system_of(bifur.Model({"x": "r*x*(1 - x) - x"}, {"r": 1}), "r", (2.2, 3.9))
    face = Faces(system).holding([0])
    address = ctypes.cast(of_the_map, ctypes.c_void_p).value
    face._plain_blocks = dataclasses.replace(face._plain_blocks, routine=address)
    seed = seed_at(face, np.array([0.6, 2.5]))
    face.fill_spectrum(seed.sample)
    (event,) = NativeEngine(bifur.Settings()).follow(seed).events
    assert event.point == pytest.approx([2 / 3, 3], abs=1e-13)


def test_an_open_orbit_with_time_and_two_free_parameters():
    """x' = a + b s - x where s = t/T, with T = 2, x(0) = 0, x(T) = 1, and x(T/2) = 1/4."""
    # The Jacobian has a column for each variable, so b is compiled as one.
    model, count = bifur.Model({"x": "a + b*s - x", "b": "-b"}, {"a": 1, "s": 1}), 16
    code = system_of(model, "a", (0, 2)).field.code
    both = coordinates_of(code, np.array([0, 1, 2]), np.zeros(2))
    coordinates = dataclasses.replace(
        both,
        entries=both.entries[both.entries[:, 1] == 0],
        powers=both.powers[:1],
        signs=np.zeros(1),
    )
    widths, inputs = np.full(count, 1 / count), np.zeros((5, count, 4))
    inputs[:, :, 3] = node_times(widths)
    work = layout.new_work(
        code.address,
        code.context,
        coordinates,
        np.zeros(0, int),
        np.ones(3),
        inputs,
        np.empty((5, count, 2 + len(code.rows))),
    )
    work.widths[:], z = widths, np.zeros((2, 5, count))
    z[1, 0, 0] = math.log(2)

    def close(work, normal):
        """The columns are [ . | start | end | log T, b, a, 1 ], the end counted from z's start."""
        work.conditions[:], work.stack[2:] = 0.0, 0.0
        work.conditions[0, count // 2], work.stack[2, 6] = 1.0, z[0, 0, count // 2] - 0.25
        work.conditions[1, 0], work.stack[3, 6] = 1.0, z[0, 0, 0]
        work.stack[4, 3] = 1.0
        chain.eliminate_interior(work)
        end = [0, 1, 0, 0, 0, z[0, 0, 0] - 1]
        rows = np.array([work.stack[1, 1:7], *work.stack[2:5, [1, 0, 3, 4, 5, 6]], end])
        known = np.array([0, *np.linalg.solve(rows[:, :-1], -rows[:, -1]), 1])
        chain.substitute(work, known, work.steps[0])
        return True

    assert corrector.correct(work, close, z, z, 1e-12, 3)[0]
    shapes = [[t / 2 - (1 - math.exp(-t)) / 2, 1 - math.exp(-t)] for t in (1, 2)]
    assert z[1, 0, 1:3] == pytest.approx(np.linalg.solve(shapes, [0.25, 1]), abs=1e-10)
