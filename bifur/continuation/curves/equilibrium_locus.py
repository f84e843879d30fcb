"""Following a curve of special points, on the stepping kernel."""

from dataclasses import dataclass, field

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.curves.chart import Chart, Mark, Sheet, Step
from bifur.continuation.curves.conditions import Condition
from bifur.continuation.equilibria.corners import is_near_hole
from bifur.continuation.walls import put_on_wall
from bifur.kernels import workspace
from bifur.kernels.stepping import trace
from bifur.kernels.workspace import POINT, TANGENT
from bifur.results.settings import Settings
from bifur.results.stops import Stop

_STEPS_PER_CHART = 8
_FAR = 1e8


@dataclass(eq=False)
class Locus:
    """Step k leads from mark k to mark k + 1."""

    sheet: Sheet
    condition: Condition
    steps: list[Step] = field(default_factory=list)
    ends: tuple[Stop, Stop] = (Stop.STALLED, Stop.STALLED)

    @property
    def marks(self) -> list[Mark]:
        return [step.chart.mark(step.a) for step in self.steps] + [
            self.steps[-1].chart.mark(self.steps[-1].b)
        ]

    def position_of(self, mark: Mark, first: int = 0) -> float | None:
        """The step's index plus the share of it, if the curve passes through this mark."""
        steps, scale = self.steps[first:], self.sheet.scale(mark.place)
        starts, ends = (
            np.array([(s.a, s.b)[k][POINT, s.chart.columns] for s in steps]) for k in (0, 1)
        )
        chords, offsets = (ends - starts) / scale, (mark.place - starts) / scale
        squares = (chords**2).sum(axis=1) + 1e-300
        shares = np.clip((chords * offsets).sum(axis=1) / squares, 0, 1)
        gaps = np.linalg.norm(offsets - shares[:, None] * chords, axis=1)
        for k in np.flatnonzero(gaps < 0.1 * np.sqrt(squares) + 1e-6).tolist():
            s = float(shares[k])
            for _ in range(4):
                near = steps[k].exact(s)
                s += float(chords[k] @ ((mark.place - near.place) / scale) / squares[k])
            is_alike = abs(near.kappa - mark.kappa) <= 1e-4 * steps[k].chart.rate ** 2
            if self.sheet.distance(mark.place, near.place) < 2e-6 and is_alike:
                return first + k + min(max(s, 0.0), 1.0)
        return None


def follow_locus(
    sheet: Sheet, condition: Condition, seed: Mark, settings: Settings
) -> Locus | None:
    """The seed's heading is along the parameter that its slice held. None if it is singular."""
    across = sheet.parameter_scales(seed.place[-2:]) * (seed.heading[-2:] == 0)
    chart = Chart(sheet, condition, seed, across)
    sample, orientation = chart.first_sample(seed.heading)
    start = chart.mark(sample)
    if not orientation or sheet.distance(seed.place, start.place) > 1e-4:
        return None
    ahead, behind = Locus(sheet, condition), Locus(sheet, condition)
    last = _walk(ahead, start, across, settings)
    first = (
        last
        if last is Stop.CLOSED
        else _walk(behind, start._replace(heading=-start.heading), across, settings)
    )
    steps = [Step(step.chart, _turned(step.b), _turned(step.a)) for step in reversed(behind.steps)]
    return (
        Locus(sheet, condition, steps + ahead.steps, (first, last))
        if steps or ahead.steps
        else None
    )


def _turned(sample: Floats) -> Floats:
    turned = sample.copy()
    turned[TANGENT] *= -1
    return turned


def _walls(chart: Chart) -> tuple[Floats, list[Stop]]:
    sheet, n = chart.sheet, chart.sheet.field.size
    limits = sheet.faces.holding(chart.condition.present).limits
    assert limits is not None
    kept = [k for k, stop in enumerate(limits.stops) if stop is not None]
    rows = np.zeros((len(kept) + 2 + (chart.condition.sort == "hopf"), chart.width + 1))
    rows[: len(kept), [*range(n + 1), -1]] = limits.rows[kept]
    low, high = sheet.spans[1]
    rows[len(kept) : len(kept) + 2, -2:] = (1, -low), (-1, high)
    rows[len(kept) + 2 :, -3] = 1.0
    return rows, [
        *(limits.stops[k] or Stop.RANGE for k in kept),
        Stop.RANGE,
        Stop.RANGE,
        Stop.JOINED,
    ]


def _walk(locus: Locus, start: Mark, across: Floats, settings: Settings) -> Stop:
    sheet, mark, longest = locus.sheet, start, 0.4 * settings.max_step
    step = 0.2 * longest
    while len(locus.steps) < settings.max_points:
        scales = sheet.parameter_scales(mark.place[-2:])
        normal = (mark.heading[-2:] / scales)[::-1] * (1, -1)
        across = (
            scales * normal / np.linalg.norm(normal) if np.linalg.norm(normal) > 1e-6 else across
        )
        chart = Chart(sheet, locus.condition, mark, across)
        first, orientation = chart.first_sample(mark.heading)
        if not orientation:
            return _give_up(sheet, locus.condition, mark)
        before = len(locus.steps)
        stop, step = _run_chart(locus, chart, first, orientation, step, longest)
        if before > _STEPS_PER_CHART and len(locus.steps) > before:
            position = locus.position_of(start, before)
            if position is not None:
                k = min(int(position), len(locus.steps) - 1)
                last = locus.steps[k]
                end = last.chart.interpolate(last.a, last.b, position - k)
                end[POINT, last.chart.columns] = start.place
                locus.steps[k:] = [last._replace(b=end)]
                return Stop.CLOSED
        mark = chart.mark(locus.steps[-1].b) if len(locus.steps) > before else mark
        if stop:
            return _give_up(sheet, locus.condition, mark) if stop is Stop.STALLED else stop
        if (
            np.abs(mark.place[:-2]) > _FAR * np.maximum(sheet.system.sizes, sheet.field.floor[:-2])
        ).any():
            return Stop.UNBOUNDED
    return Stop.TOO_LONG


def _run_chart(
    locus: Locus, chart: Chart, first: Floats, orientation: float, step: float, longest: float
) -> tuple[Stop | None, float]:
    samples, count = np.zeros((_STEPS_PER_CHART + 1, *first.shape)), 1
    samples[0] = first
    (rows, stops), nowhere, stop = _walls(chart), np.full_like(first, np.nan), None
    while count < len(samples) and stop is None:
        outcome, count, step, orientation = trace(
            chart.equations,
            chart.no_blocks,
            rows,
            samples,
            count,
            nowhere,
            step,
            longest,
            orientation,
        )
        if outcome in (workspace.STALLED, workspace.UNDEFINED):
            stop = Stop.STALLED
        elif outcome not in (workspace.FULL, workspace.RAN_AWAY):
            # Curves cross at points of codimension two, which are found afterwards.
            orientation = 0.0
            stop = _cut_at_wall(chart, rows, stops, samples[count - 1], samples[count])
            count += (
                chart.sheet.distance(*samples[count - 1 : count + 1, POINT][:, chart.columns])
                > 1e-11
            )
            stop = stop or (Stop.STALLED if step < 1e-10 else None)
    if chart.condition.sort == "crossing" and (np.abs(samples[:count, POINT, -2]) > 1e-8).any():
        return Stop.JOINED, step  # the branches have come apart: the crossing was an isolated one
    locus.steps += [Step(chart, samples[k], samples[k + 1]) for k in range(count - 1)]
    return stop, step


def _cut_at_wall(
    chart: Chart, rows: Floats, stops: list[Stop], a: Floats, b: Floats
) -> Stop | None:
    before, after = (rows[:, :-1] @ end[POINT] + rows[:, -1] for end in (a, b))
    outside = np.flatnonzero(after < 0)
    if not len(outside):
        return None
    wall = outside[np.argmin(np.maximum(before[outside], 0) / (before - after)[outside])]
    row = rows[wall]
    s = bracketed_root(lambda s: row[:-1] @ chart.interpolate(a, b, s)[POINT] + row[-1])
    rough, end = chart.interpolate(a, b, s), chart.interpolate(a, b, s)
    solved = chart.correct(end, row[:-1] * np.sign(row[:-1] @ end[TANGENT]))
    is_near = (
        solved
        and chart.sheet.distance(rough[POINT, chart.columns], end[POINT, chart.columns]) < 1e-4
    )
    b[:] = end if is_near else rough
    put_on_wall(row, b[POINT], np.abs(a[POINT]) + np.abs(a[TANGENT]))
    return stops[wall]


def _give_up(sheet: Sheet, condition: Condition, mark: Mark) -> Stop:
    values = mark.place[-2:]
    if (
        np.abs(sheet.ends - values[:, None]).min(axis=1) < 1e-4 * sheet.parameter_scales(values)
    ).any():
        return Stop.RANGE
    is_hole = is_near_hole(sheet.faces.holding(condition.present), sheet.go_to(mark.place))
    return Stop.UNDEFINED if is_hole else Stop.STALLED
