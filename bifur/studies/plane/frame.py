"""The rectangle of two parameters as a unit square, and one-parameter slices through it."""

import dataclasses
from typing import NamedTuple

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.curves.locus import SAG
from bifur.model.model import Model
from bifur.results.diagram_record import DiagramRecord
from bifur.results.identity import Family
from bifur.results.plane_record import PlaneCurve
from bifur.results.settings import Settings
from bifur.studies.allowance import Allowance
from bifur.studies.diagram.whole_diagram import compute_diagram
from bifur.studies.remarks import Remarks

# The ratio of its ends from which a range is measured in logarithms.
WIDE_RATIO = 100
# Of cycles, and of connections, for each unit of effort. In a cascade they come without end.
MAX_CURVES = 10
# In the unit square: a slice's special point is this near its curve.
_SAME_PLACE = 1e-5


def _against(line: Floats, place: Floats) -> tuple[bool, bool]:
    """Whether the place is on the curve through these points, and whether it is beyond an end."""
    offsets, chords = place - line[:-1], np.diff(line, axis=0)
    lengths = np.linalg.norm(chords, axis=1) + TINY
    shares = np.clip((offsets * chords).sum(axis=1) / lengths**2, 0, 1)
    gaps = np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
    is_beyond = (shares[0] == 0 and gaps[0] <= gaps.min()) or (
        shares[-1] == 1 and gaps[-1] <= gaps.min()
    )
    return bool((gaps < SAG * lengths + _SAME_PLACE).any()), bool(is_beyond)


def passes_through(line: Floats, place: Floats) -> bool:
    """Whether the curve through these points does, allowing for its bend between them."""
    return _against(line, place)[0]


def length_of(line: Floats) -> float:
    return float(np.linalg.norm(np.diff(line, axis=0), axis=1).sum())


def are_one_curve(line: Floats, other: Floats) -> bool:
    """Whether the shorter runs along the longer, and leaves it only beyond its ends.

    A walk stops short of a singular end, so a start in that gap seems new, and retraces the curve.
    """
    shorter, longer = sorted((line, other), key=length_of)
    is_on, is_beyond = np.array([_against(longer, place) for place in shorter]).T
    return bool((is_on | is_beyond).all() and is_on.mean() > 0.5)


class Slice(NamedTuple):
    """Parameter `axis` is free, and the other is held at one value."""

    axis: int
    held: float
    diagram: DiagramRecord
    remarks_on_model: list[str]
    is_short_of_work: bool

    @property
    def families(self) -> dict[str, Family]:
        """The family of each branch, by the key that special points have for it."""
        return {branch.name: branch.identity.family for branch in self.diagram.branches}

    def values(self, value: float) -> Floats:
        return np.array([self.held, value] if self.axis else [value, self.held])


class Frame:
    """A range over several decades is measured in logarithms."""

    def __init__(self, ranges: dict[str, tuple[float, float]]) -> None:
        self.ranges, self.names, self.ends = ranges, list(ranges), np.array(list(ranges.values()))
        self.is_log = (self.ends[:, 0] > 0) & (self.ends[:, 1] >= WIDE_RATIO * self.ends[:, 0])
        self.low, high = self._warped(self.ends.T)
        self.width = high - self.low

    def _warped(self, values: Floats) -> Floats:
        return np.where(self.is_log, np.log(np.maximum(values, TINY)), values)

    def unit(self, values: Floats) -> Floats:
        return np.clip((self._warped(values) - self.low) / self.width, 0, 1)

    def line(self, curve: PlaneCurve) -> Floats:
        return self.unit(np.column_stack(list(curve.values.values())))

    def values(self, unit: Floats) -> Floats:
        warped = self.low + self.width * unit
        values = np.where(self.is_log, np.exp(np.where(self.is_log, warped, 0.0)), warped)
        return np.where(unit <= 0, self.ends[:, 0], np.where(unit >= 1, self.ends[:, 1], values))

    def held_at(self, axis: int, share: float) -> float:
        """The value of the other parameter."""
        return float(self.values(np.full(2, share))[1 - axis])

    def cut(
        self,
        model: Model,
        axis: int,
        held: float,
        settings: Settings,
        cycles: bool,
        allowance: Allowance | None = None,
    ) -> Slice:
        allowance = allowance or Allowance()
        free, changed = self.names[axis], model.with_parameters({self.names[1 - axis]: held})
        shallow, remarks = (
            dataclasses.replace(settings, doublings=min(settings.doublings, 1)),
            Remarks(),
        )
        diagram = compute_diagram(
            changed,
            free,
            self.ranges[free],
            model.name,
            shallow,
            "native",
            cycles,
            remarks,
            allowance,
        )
        return Slice(axis, held, diagram, remarks.on_model, allowance.is_spent)
