"""Where a relation changes between true and false: along the parameter, or along a branch."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.equilibria.curve import Curve
from bifur.kernels.samples import POINT
from bifur.studies.claims.statements import Relation
from bifur.studies.claims.subject import Subject
from bifur.tolerances import LOCATED, NEWTON

_GRID_POINTS = 4001  # two roots within one step of this grid are missed
# Of the margins on either side. At a root the margin falls far below; at a pole or a jump, not.
_VANISHED_SHARE = 1e-3
# In widths of the range: how far beyond its ends roots are sought.
_REACH_OUTSIDE = 1e9


class Stretch(NamedTuple):
    """Where an inequality holds, as positions along the line that was searched."""

    start: float
    end: float


class Line:
    """A relation's margin at positions 0, 1, 2, ... and between them."""

    def __init__(self, margins: Floats, between: Callable[[float], float]) -> None:
        self.margins, self.between = margins, between

    def _margin(self, step: int, share: float) -> float:
        return self.between(step + share)

    def _sign(self, step: int, share: float) -> float:
        return 1.0 if self._margin(step, share) > 0 else -1.0

    def roots(self) -> list[float]:
        margins = self.margins
        sizes = np.abs(np.pad(margins, 1, mode="reflect"))
        # The sign of so small a margin is noise, so its position is the root.
        is_zero = np.abs(margins) <= NEWTON * np.fmax(sizes[:-2], sizes[2:])
        roots = np.flatnonzero(is_zero).astype(float).tolist()
        signs = np.where(is_zero, 0.0, np.sign(margins))
        for step in np.flatnonzero(signs[1:] * signs[:-1] < 0).tolist():
            root = step + bracketed_root(partial(self._margin, step))
            if abs(self.between(root)) < _VANISHED_SHARE * np.abs(margins[step : step + 2]).min():
                roots.append(root)
        return sorted(roots)

    def stretches(self) -> Iterator[Stretch]:
        holds = self.margins > 0
        edges = {0.0, len(holds) - 1.0, *self.roots()}
        for step in np.flatnonzero(np.diff(holds)).tolist():  # at a pole, or the end of a domain
            if not any(step <= edge <= step + 1 for edge in edges - {0.0, len(holds) - 1.0}):
                edges.add(step + bracketed_root(partial(self._sign, step)))
        for start, end in itertools.pairwise(sorted(edges)):
            if end - start > LOCATED and self.between(0.5 * (start + end)) > 0:
                yield Stretch(start, end)


class ParameterLine(Line):
    def __init__(self, subject: Subject, relation: Relation, values: Floats) -> None:
        def margin(value: Any) -> Any:
            return relation.margin(subject.model, {subject.parameter: value})

        self.values = values
        super().__init__(margin(values) + 0 * values, lambda s: float(margin(self.value(s))))

    def value(self, position: float) -> float:
        return float(np.interp(position, np.arange(len(self.values)), self.values))


def values_inside(subject: Subject) -> Floats:
    """A grid on the range: even steps, and ever finer ones towards the ends and zero."""
    low, high = subject.low, subject.high
    fine = (high - low) * np.geomspace(LOCATED, 1, _GRID_POINTS // 4)
    values = np.concatenate(
        [np.linspace(low, high, _GRID_POINTS), low + fine, high - fine, fine, -fine]
    )
    values = np.unique(values[(low <= values) & (values <= high)])
    # Where the grids overlap, values that differ only by rounding would repeat a root.
    return values[np.diff(values, prepend=-np.inf) > subject.rounding]


def values_outside(subject: Subject) -> list[Floats]:
    distances = np.append(
        0.0, (subject.high - subject.low) * np.geomspace(LOCATED, _REACH_OUTSIDE, _GRID_POINTS)
    )
    return [subject.low - distances, subject.high + distances]


class BranchLine(Line):
    def __init__(self, subject: Subject, relation: Relation, curve: Curve) -> None:
        self.curve = curve

        def margin(u: Floats) -> Any:
            states = zip(subject.model.variables, curve.face.system.states(u).T, strict=True)
            return relation.margin(subject.model, {subject.parameter: u[..., -1], **dict(states)})

        super().__init__(
            margin(curve.points) + 0 * curve.values, lambda s: float(margin(self.point(s)))
        )

    def point(self, position: float) -> Floats:
        step, samples = int(position), self.curve.samples
        if step == position:
            return samples[step, POINT]
        return self.curve.face.between(samples[step], samples[step + 1], position - step)[POINT]

    def value(self, position: float) -> float:
        return float(self.point(position)[-1])
