"""The known solutions at one value, roughly: what a run may stop at, and may start beside."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.equilibria.curve import Curve
from bifur.continuation.faces import Face
from bifur.continuation.orbits.conversion import StoredCycles
from bifur.kernels.samples import GROWTH, NOISE, POINT
from bifur.results.diagram_record import Solution
from bifur.simulation.integration import Box

# Scaled: a run this near has arrived. That is well above the error of a chord across a step, and
# of extremes that are read off a run's steps. To stop too soon can only waste a start.
_AT_POINT, _AT_CYCLE = 5e-3, 0.04
# In periods, which are interpolated too: a window that holds a whole turn.
_WHOLE_TURN = 1.1


class Landmark(NamedTuple):
    """`unstable` has the variables in which a disturbance grows."""

    name: str
    face: Face
    state: Floats
    box: Box
    unstable: set[int]

    def attracts_within(self, face: Face) -> bool:
        return self.unstable.isdisjoint(face.present) and set(self.face.present) <= {*face.present}


def landmarks_at(
    curves: Mapping[str, Curve], cycles: Sequence[StoredCycles], value: float
) -> list[Landmark]:
    return [
        *(mark for name, curve in curves.items() for mark in _equilibria(name, curve, value)),
        *(mark for stored in cycles for mark in _cycles(stored, value)),
    ]


def _steps_across(values: Floats, value: float) -> list[int]:
    """A branch often has a point at the very value, since it was started there."""
    is_below = values <= value
    return list(np.flatnonzero(is_below[1:] != is_below[:-1]).tolist())


def _equilibria(name: str, curve: Curve, value: float) -> Iterator[Landmark]:
    for step in _steps_across(curve.values, value):
        (a, b), face = curve.samples[step : step + 2], curve.face
        sample = a + (b - a) * ((value - a.item(POINT, -1)) / (b - a).item(POINT, -1))
        x, slots = sample[POINT, :-1], np.flatnonzero(sample[GROWTH, :-1] >= -sample[NOISE, :-1])
        box = Box(x, x, _AT_POINT * (np.abs(x) + face.field.floor[:-2]), 0.0)
        yield Landmark(name, face, x, box, {i for k in slots.tolist() for i in face.block_of[k]})


def _cycles(stored: StoredCycles, value: float) -> Iterator[Landmark]:
    branch, face = stored.branch, stored.collocation.face
    names, gaps = face.system.names, branch.values - value
    assert branch.minimum and branch.maximum and branch.periods is not None
    for step in _steps_across(branch.values, value):
        share, ends = gaps[step] / (gaps[step] - gaps[step + 1]), slice(step, step + 2)
        low, high = (
            np.array([table[x][ends] for x in names]) @ (1 - share, share)
            for table in (branch.minimum, branch.maximum)
        )
        box = _box(face, low, high, branch.periods[ends].max())
        state = np.array([branch.states[x][step + (share > 0.5)] for x in names])
        # Which multiplier is outside is not stored. On a face it is usually an invader's.
        absent = set(range(len(names))) - set(face.present)
        unstable = set() if branch.stable[ends].any() else absent or set(face.present)
        yield Landmark(branch.name, face, state, box, unstable)


def _box(face: Face, low: Floats, high: Floats, period: float) -> Box:
    reach = _AT_CYCLE * (high - low) + _AT_POINT * (abs(high) + face.field.floor[:-2])
    return Box(low, high, reach, _WHOLE_TURN * period)


def landmark_of(face: Face, solution: Solution) -> Landmark:
    """For one that has just been solved for, and attracts within this face."""
    state, low, high = (
        np.array([(table or solution.state)[x] for x in face.system.names])
        for table in (solution.state, solution.minimum, solution.maximum)
    )
    box = _box(face, low, high, solution.period or 0.0)
    own = face.faces.holding(np.flatnonzero(abs(low) + abs(high)).tolist())
    unstable = set() if solution.stable else set(range(len(state))) - set(face.present)
    return Landmark(solution.name, own, state, box, unstable)
