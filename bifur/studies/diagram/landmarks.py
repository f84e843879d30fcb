"""The known solutions at one value, roughly: what a run may stop at, and may start beside."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Face
from bifur.continuation.orbits.conversion import StoredCycles
from bifur.kernels.samples import GROWTH, NOISE, POINT
from bifur.results.solutions import Solution
from bifur.simulation.segment import Segment
from bifur.simulation.targets import (
    Target,
    box_of,
    cycle_target,
    motion_target,
    point_target,
    solved_target,
    widened,
)


@dataclass(frozen=True)
class Landmark:
    """A known solution. Its target is made when a run first needs it.

    face      the smallest that holds it
    state     one of its own, in the kept variables
    unstable  the variables in which a disturbance grows
    solution  the attractor itself, if a run has added it
    """

    face: Face
    state: Floats
    period: float
    unstable: set[int]
    make_target: Callable[[], Target]
    solution: Solution | None = None

    @functools.cached_property
    def target(self) -> Target:
        return self.make_target()

    def attracts_within(self, face: Face) -> bool:
        return self.unstable.isdisjoint(face.present) and set(self.face.present) <= {*face.present}


def landmarks_at(
    curves: Mapping[str, Curve], cycles: Sequence[StoredCycles], value: float
) -> list[Landmark]:
    """Those on the branches, by interpolation."""
    return [
        *(mark for curve in curves.values() for mark in _equilibria(curve, value)),
        *(mark for stored in cycles for mark in _cycles(stored, value)),
    ]


def landmark_of(face: Face, solution: Solution, segment: Segment | None) -> Landmark:
    """The landmark of an attractor that a run within this face has reached."""
    system = face.system
    state = system.point(solution.state, solution.value)[:-1]
    own = face.faces.holding(np.flatnonzero(box_of(system, solution).any(axis=0)).tolist())
    is_sure = solution.stable and not solution.approximate
    unstable = set() if is_sure else set(range(len(state))) - set(face.present)
    make: Callable[[], Target] = functools.partial(solved_target, system, solution)
    if segment:  # at once, since a segment is too large to keep
        make = _giving(motion_target(system, solution, segment))
    return Landmark(own, state, solution.period or 0.0, unstable, make, solution)


def seen_again(mark: Landmark, segment: Segment) -> Landmark:
    """The landmark of a motion, with the states of one more run on it."""
    assert mark.solution
    other = motion_target(mark.face.system, mark.solution, segment)
    return replace(mark, make_target=_giving(widened(mark.target, other)))


def _giving(target: Target) -> Callable[[], Target]:
    return lambda: target


def _steps_across(values: Floats, value: float) -> list[int]:
    """The steps that pass the value. A branch often has a point at it, since it began there."""
    is_below = values <= value
    return list(np.flatnonzero(is_below[1:] != is_below[:-1]).tolist())


def _equilibria(curve: Curve, value: float) -> Iterator[Landmark]:
    for step in _steps_across(curve.values, value):
        (a, b), face = curve.samples[step : step + 2], curve.face
        sample = a + (b - a) * ((value - a.item(POINT, -1)) / (b - a).item(POINT, -1))
        x, slots = sample[POINT, :-1], np.flatnonzero(sample[GROWTH, :-1] >= -sample[NOISE, :-1])
        unstable = {i for k in slots.tolist() for i in face.block_of[k]}
        make = functools.partial(point_target, face.system, x)
        yield Landmark(face, x, 0.0, unstable, make)


def _cycles(stored: StoredCycles, value: float) -> Iterator[Landmark]:
    branch, face = stored.branch, stored.collocation.face
    names, gaps = face.system.names, branch.values - value
    assert branch.periods is not None
    for step in _steps_across(branch.values, value):
        share, ends = gaps[step] / (gaps[step] - gaps[step + 1]), slice(step, step + 2)
        state = np.array([branch.states[x][step + round(share)] for x in names])
        # Which multiplier is outside is not stored. On a face it is usually an invader's.
        absent = set(range(len(names))) - set(face.present)
        unstable = set() if branch.stable[ends].any() else absent or set(face.present)
        make = functools.partial(_target_between, stored, step, share, value)
        yield Landmark(face, state, branch.periods[ends].max(), unstable, make)


def _target_between(stored: StoredCycles, step: int, share: float, value: float) -> Target:
    branch, system, ends = stored.branch, stored.collocation.face.system, slice(step, step + 2)
    assert branch.minimum and branch.maximum and branch.periods is not None
    tables = branch.minimum, branch.maximum
    boxes = np.array([[table[x][ends] for x in system.names] for table in tables])
    # The orbit at a special point is constant, or lacks the shape that its branch takes on.
    nearer = round(share) if branch.stable[ends].all() else int(branch.stable[ends].argmax())
    orbit, period = stored.orbits[step + nearer], np.dot(branch.periods[ends], (1 - share, share))
    box = boxes @ (1 - share, share)
    return cycle_target(system, value, orbit, box, period, branch.dynamics)
