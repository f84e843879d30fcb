"""The rectangle of two parameters as a unit square, and one-parameter slices through it."""

import dataclasses
from typing import NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.model.model import Model
from bifur.results.diagram_record import DiagramRecord
from bifur.results.settings import Settings
from bifur.studies.diagram.whole_diagram import compute_diagram


class Slice(NamedTuple):
    """Parameter `axis` is free, and the other is held at `share` of its range."""

    axis: int
    share: float
    held: float
    diagram: DiagramRecord

    def values(self, value: float) -> Floats:
        return np.array([self.held, value] if self.axis else [value, self.held])


class Frame:
    """A range over several decades is measured in logarithms."""

    def __init__(self, ranges: dict[str, tuple[float, float]]) -> None:
        self.ranges, self.names, self.ends = ranges, list(ranges), np.array(list(ranges.values()))
        self.is_log = (self.ends[:, 0] > 0) & (self.ends[:, 1] >= 100 * self.ends[:, 0])
        self.low, high = self._warped(self.ends.T)
        self.width = high - self.low

    def _warped(self, values: Floats) -> Floats:
        return np.where(self.is_log, np.log(np.maximum(values, 1e-300)), values)

    def unit(self, values: Floats) -> Floats:
        return np.clip((self._warped(values) - self.low) / self.width, 0, 1)

    def values(self, unit: Floats) -> Floats:
        warped = self.low + self.width * unit
        values = np.where(self.is_log, np.exp(np.where(self.is_log, warped, 0.0)), warped)
        return np.where(unit <= 0, self.ends[:, 0], np.where(unit >= 1, self.ends[:, 1], values))

    def cut(self, model: Model, axis: int, share: float, settings: Settings, cycles: bool) -> Slice:
        held = float(self.values(np.full(2, share))[1 - axis])
        return Slice(axis, share, held, self.diagram(model, axis, held, settings, cycles))

    def diagram(
        self, model: Model, axis: int, held: float, settings: Settings, cycles: bool
    ) -> DiagramRecord:
        free, changed = self.names[axis], model.with_parameters({self.names[1 - axis]: held})
        shallow = dataclasses.replace(settings, doublings=min(settings.doublings, 1))
        return compute_diagram(
            changed, free, self.ranges[free], model.name, shallow, "native", cycles
        )
