"""The intervals of the parameter on which the set of attractors stays the same."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bifur.arrays import equal_runs
from bifur.continuation.equilibria.at_value import sample_at, solution_from, steps_across
from bifur.continuation.equilibria.curve import Curve, is_stable
from bifur.continuation.system import PARAMETER_FLOOR
from bifur.kernels.samples import GROWTH, NOISE, POINT
from bifur.results.diagram_record import Regime
from bifur.results.solutions import Solution
from bifur.results.stops import Stop

# The relative uncertainty of a boundary: at a special point of equilibria, and at the limit of a
# diverging period.
OF_EQUILIBRIA, OF_A_LIMIT = 1e-11, 1e-8
# A branch that is singular at an end of the range stops this far short of it.
_OF_AN_END = 2e-6


class Stretch(NamedTuple):
    """One attractor, from `low` to `high`, and how to solve for it at a value between."""

    low: float
    high: float
    solve: Callable[[float], Solution]
    is_cycle: bool = False

    def end(self, way: int) -> float:
        """That at which it is left, going up the range or down."""
        return self.high if way > 0 else self.low


def stable_stretches(curves: Mapping[str, Curve]) -> list[Stretch]:
    return [s for curve in curves.values() for s in _stretches(curve)]


def _stretches(curve: Curve) -> Iterable[Stretch]:
    samples = curve.samples
    stable = is_stable(samples)
    if not stable.any() or curve.is_vertical or len(samples) < 2:
        return
    unstable = np.logical_or.reduce(samples[:, GROWTH, :-1] > samples[:, NOISE, :-1], axis=1)
    steps = (stable[1:] | stable[:-1]) > (unstable[1:] | unstable[:-1])
    kinds = steps * np.sign(samples[1:, POINT, -1] - samples[:-1, POINT, -1])
    if curve.ends[0] is Stop.CLOSED and kinds[0] == kinds[-1] != 0:
        # The curve's seam lies inside a stretch: move it to that stretch's end.
        seam = int(np.argmax(kinds != kinds[0]))
        samples = np.concatenate([samples[seam:-1], samples[: seam + 1]])
        kinds = np.roll(kinds, -seam)
    for kind, first, last in equal_runs(kinds):
        if kind:
            part = Curve(curve.face, samples[first : last + 1], curve.ends, identity=curve.identity)
            low, high = sorted(samples.item(end, POINT, -1) for end in (first, last))
            yield Stretch(low, high, _solver(part))


def _solver(part: Curve) -> Callable[[float], Solution]:
    def solve(value: float) -> Solution:
        if steps := steps_across(part, value):
            return solution_from(part.face, sample_at(part, steps[0], value), part.identity)
        nearest = part.samples[np.argmin(np.abs(part.values - value))]
        return solution_from(part.face, nearest, part.identity)

    return solve


def regimes_from(
    stretches: Sequence[Stretch],
    span: tuple[float, float],
    special: Mapping[float, float],
    simulated: Sequence[Stretch] = (),
) -> list[Regime]:
    """Ends that differ by rounding are one boundary, at a special point's value if there is one.

    `special` gives the relative uncertainty of each of those values.
    """
    anchors, width = {**special, **dict.fromkeys(span, _OF_AN_END)}, span[1] - span[0]
    floor = PARAMETER_FLOOR * width if span[0] <= 0 <= span[1] else 0.0

    kept: list[float] = []

    def is_close(value: float, anchor: float) -> bool:
        return abs(anchor - value) <= anchors[anchor] * min(abs(value) + floor, width)

    def snapped(value: float) -> float:
        value = min(max(value, span[0]), span[1])
        nearest = min(kept, key=lambda anchor: abs(anchor - value))
        return nearest if is_close(value, nearest) else value

    for value in sorted(anchors, key=lambda value: value not in span):
        if not any(is_close(value, other) for other in kept):
            kept.append(value)

    exact = {*span, *(snapped(end) for stretch in stretches for end in stretch[:2])}
    stretches = [*stretches, *simulated]
    spans = [(snapped(stretch.low), snapped(stretch.high)) for stretch in stretches]
    boundaries = sorted({*span, *(end for a, b in spans if a < b for end in (a, b))})
    regimes = []
    for low, high in itertools.pairwise(boundaries):
        attractors = tuple(
            stretch.solve(0.5 * (low + high))
            for stretch, (a, b) in zip(stretches, spans, strict=True)
            if a <= low and high <= b
        )
        rough = low not in exact, high not in exact
        regimes.append(Regime(low=low, high=high, attractors=attractors, approximate=rough))
    return regimes
