"""One panel of a diagram."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from bifur.arrays import Flags, Floats, equal_runs
from bifur.dynamics import dynamics_named
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.in_time import at_times
from bifur.model.specification import delayed_definitions, evaluate_in, shown_in
from bifur.model.tree import Number, Tree
from bifur.plots import typeset
from bifur.plots.canvas import COLOURS
from bifur.plots.labels import MAX_LABELS, Labels
from bifur.plots.orbit_dots import DOT_COLOURS, OTHER_DOTS, dots_of, is_orbit_diagram, lesser_maxima
from bifur.plots.strobes import strobe_lines
from bifur.results.branch_labels import labels_of_branches
from bifur.results.diagram_record import Branch, DiagramRecord, SpecialPoint, leading_exponents
from bifur.results.solutions import Solution, renumbered
from bifur.results.stops import Stop
from bifur.tolerances import LOCATED

_CROWD, _FEW_DOTS = 16, 400
# A logarithmic axis cannot reach zero, so it shows three decades, or more to take in every point.
_LOG_REACH = 1e-3
# Of the range: the stretch beside an asymptote that does not count for the heights shown.
_TAIL = 0.02
STABLE: dict[str, Any] = {"linestyle": "-", "linewidth": 2.0, "zorder": 3}
# White gaps, or two dashed lines on top of each other would look like a solid one.
UNSTABLE: dict[str, Any] = {"dashes": (4, 2.5), "gapcolor": "white", "linewidth": 1.1, "zorder": 2}
# In a crowd, what does not attract recedes.
FAINT: dict[str, Any] = {"dashes": (4, 2.5), "linewidth": 0.6, "alpha": 0.35, "zorder": 2}
_FAINT_MARK: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0.4, "alpha": 0.45}
MARKERS = {
    "transcritical": ("s", "white"),
    "pitchfork": ("^", "white"),
    "branch-point": ("D", "white"),
    "saddle-node": ("o", "white"),
    "hopf": ("o", "black"),
    "neimark-sacker": ("X", "black"),
    "cycle-fold": ("v", "white"),
    "period-doubling": ("P", "white"),
    "torus": ("X", "white"),
    "cycle-branch-point": ("d", "black"),
    "homoclinic": ("h", "#7B1FA2"),
    "heteroclinic": ("p", "#8C510A"),
}


def marker_style(kind: str) -> dict[str, Any]:
    marker, fill = MARKERS.get(kind, ("*", "white"))
    return {
        "marker": marker, "markerfacecolor": fill, "markeredgecolor": "black", "markersize": 5.5,
        "markeredgewidth": 0.9, "linestyle": "none",
    }  # fmt: skip


def stretches(branch: Branch) -> Iterator[tuple[slice, bool]]:
    """A special point is not stable itself, but it ends the stable stretch beside it."""
    for is_stable, first, last in equal_runs(branch.stable[1:] | branch.stable[:-1]):
        yield slice(first, last + 1), is_stable


def colours_of(diagram: DiagramRecord) -> list[tuple[str, str]]:
    """Each branch's name in a legend, and its colour. Many branches share those of their family."""
    names = [branch.identity.family.name for branch in diagram.branches]
    if len(names) <= len(COLOURS):
        names = labels_of_branches(diagram.branches)
    colours = dict(zip(dict.fromkeys(names), itertools.cycle(COLOURS)))
    return [(name, colours[name]) for name in names]


def _refuse_past_values(diagram: DiagramRecord, tree: Tree) -> None:
    """Refuse an expression with past values, which at an equilibrium are the present ones."""
    moves = diagram.simulated or any(branch.orbits for branch in diagram.branches)
    if moves and (delayed := delayed_definitions(diagram.model, tree)):
        cause = f"{delayed[0]} has a delay, so a diagram can show it for equilibria only"
        raise InputError(cause, ("show",))


class Panel:
    """One expression, along every branch."""

    def __init__(self, diagram: DiagramRecord, text: str, more: Sequence[Solution] = ()) -> None:
        """`more` has further dots, from `denser`."""
        self.diagram, self.text = diagram, text
        tree = checks.checked(lambda text: shown_in(diagram.model, text), text, "show")
        self.is_exponent = tree is None and text == "exponent"
        self.is_period, self.tree = tree is None and not self.is_exponent, tree or Number(0)
        _refuse_past_values(diagram, self.tree)
        self.is_crowded = len(diagram.points) > _CROWD
        self.dots = [
            (each, self._dots(each)) for each in (*diagram.simulated, *(more if tree else ()))
        ]
        # Dots that are drawn once a period make sense only beside cycles that are too.
        self.is_strobed = any(
            dynamics_named(each.dynamics).notation.strobes == "beside chaos"
            for each in diagram.simulated
        ) and is_orbit_diagram(diagram)
        self.lines = [self._lines(branch) for branch in diagram.branches]

    def heights(self, states: Mapping[str, Any], values: Any) -> Floats:
        at_start = at_times(self.diagram.model, {}, 0.0)  # unless the states bring their times
        scope = {**at_start, **states, self.diagram.parameter: values}
        heights = evaluate_in(self.diagram.model, self.tree, scope) + np.zeros_like(values)
        return np.where(np.isfinite(heights), heights, np.nan)

    def _dots(self, solution: Solution) -> Floats:
        if self.is_exponent:
            return solution.exponents[:1]
        if self.is_period:
            return np.array([solution.period or math.nan])
        return dots_of(solution, self.text, self.heights)

    def dot_groups(self) -> dict[str, tuple[str, Floats]]:
        """A colour and the places of the dots, by the name of each family of attractors."""
        groups: dict[str, tuple[str, list[Floats]]] = {}
        for solution, dots in self.dots:
            group = groups.setdefault(
                renumbered(solution, 1).name, (DOT_COLOURS.get(solution.kind, OTHER_DOTS), [])
            )
            group[1].append(np.column_stack([np.full(len(dots), solution.value), dots]))
        return {name: (colour, np.vstack(parts)) for name, (colour, parts) in groups.items()}

    def is_strobe(self, branch: Branch) -> bool:
        when = dynamics_named(branch.dynamics).notation.strobes
        is_strobed = when == "always" or (when == "beside chaos" and self.is_strobed)
        return bool(branch.orbits) and is_strobed and not (self.is_period or self.is_exponent)

    def is_envelope(self, branch: Branch) -> bool:
        """Whether its lines are the greatest and the least values of its cycles."""
        return bool(branch.orbits) and not (
            self.is_period or self.is_exponent or self.is_strobe(branch)
        )

    def _lines(self, branch: Branch) -> list[Floats]:
        """A branch's heights; for cycles, the greatest and the least along each orbit."""
        if self.is_exponent:
            rates = leading_exponents(branch)
            is_near = np.convolve(branch.stable, [1, 1, 1], "full")[1:-1] > 0
            return [np.where(is_near, rates, np.nan)]
        if self.is_period:
            return [] if branch.periods is None else [branch.periods]
        if not (branch.orbits and branch.maximum and branch.minimum):
            return [self.heights(branch.states, branch.values)]
        if self.is_strobe(branch):
            return strobe_lines(branch, self.heights)
        if self.text in branch.states:
            return [branch.maximum[self.text], branch.minimum[self.text]]
        along = [
            self.heights(at_times(self.diagram.model, o.states, o.times), v)
            for o, v in zip(branch.orbits, branch.values, strict=True)
        ]
        return [np.array([extreme(heights) for heights in along]) for extreme in (np.max, np.min)]

    def height_of(self, point: SpecialPoint) -> float:
        if self.is_exponent:
            return math.nan
        if self.is_period:
            is_hopf = point.kind == "hopf"
            return point.period or (math.tau / point.omega if point.omega and is_hopf else math.nan)
        states: Mapping[str, Any] = point.state
        if point.orbit and not self.is_strobed:
            states = at_times(self.diagram.model, point.orbit.states, point.orbit.times)
        return float(np.max(self.heights(states, point.value)))

    def reach_of(self, point: SpecialPoint) -> Floats:
        """The least and the greatest height along a connection, or nothing."""
        if not (point.saddles and point.orbit) or self.is_period or self.is_exponent:
            return np.empty(0)
        heights = self.heights(point.orbit.states, point.value)
        return np.array([heights.min(), heights.max()])

    def draw(self, axes: Axes) -> None:
        diagram, model = self.diagram, self.diagram.model
        curves = []
        for branch, lines, (_, colour) in zip(
            diagram.branches, self.lines, colours_of(diagram), strict=True
        ):
            curves += [np.column_stack([branch.values, line]) for line in lines]
            self._draw_branch(axes, branch, lines, colour)
        for colour, dots in self.dot_groups().values():
            is_dense = len(dots) > _FEW_DOTS
            size, alpha = (0.9, 0.5) if is_dense else (3.5, 1.0)
            axes.plot(
                *dots.T,
                ".",
                color=colour,
                markersize=size,
                markeredgewidth=0,
                alpha=alpha,
                rasterized=is_dense,
                zorder=4,
            )
        anchors = np.array([(p.value, self.height_of(p)) for p in diagram.points]).reshape(-1, 2)
        for point, anchor in zip(diagram.points, anchors, strict=True):
            faint = _FAINT_MARK if self.is_crowded and point.period else {}
            axes.plot(*anchor, zorder=2.5 if faint else 5, **marker_style(point.kind) | faint)
            if len(reach := self.reach_of(point)):
                axes.plot([point.value] * 2, reach, color=MARKERS[point.kind][1], lw=1.2, zorder=4)
        self._set_limits(axes)
        names = [*model.variables, *model.parameters, *model.definitions]
        label = typeset.expression(self.text, names)
        if self.is_strobed and not self.is_period:
            label += ", once a period"
        axes.set_ylabel("largest exponent" if self.is_exponent else label)
        shown = np.isfinite(anchors[:, 1]) & ((anchors[:, 1] > 0) | (axes.get_yscale() != "log"))
        if shown.sum() > _CROWD:  # a cascade of doublings would bury the rest
            shown &= [point.period is None for point in diagram.points]
        if 0 < shown.sum() <= MAX_LABELS:
            labels = [point.label for point in itertools.compress(diagram.points, shown)]
            Labels(axes, labels, anchors[shown], curves)

    def _draw_branch(self, axes: Axes, branch: Branch, lines: list[Floats], colour: str) -> None:
        is_envelope = self.is_envelope(branch)
        has_dots = is_orbit_diagram(self.diagram) and (is_envelope or self.is_strobe(branch))
        unstable = FAINT if has_dots or (self.is_crowded and branch.orbits) else UNSTABLE
        stable = STABLE | {"linewidth": 1.0} if len(lines) > 2 else STABLE
        for part, is_stable in stretches(branch):
            values = branch.values[part]
            for line in (line for line in lines if not np.isnan(line[part]).all()):
                axes.plot(values, line[part], color=colour, **stable if is_stable else unstable)
            if is_stable and is_envelope and not has_dots:
                high, low = (line[part] for line in lines)
                axes.fill_between(values, high, low, color=colour, alpha=0.13, linewidth=0)
        if has_dots and is_envelope:
            segments = list(lesser_maxima(branch, self.heights))
            axes.add_collection(
                LineCollection(segments, colors=colour, linewidths=1.4, zorder=3, capstyle="round")
            )

    def _set_limits(self, axes: Axes) -> None:
        low, high = self.diagram.range
        if axes.get_xscale() == "log" and low <= 0:
            low = 0.5 * min(
                [_LOG_REACH * high, *(p.value for p in self.diagram.points if p.value > 0)]
            )
        axes.set_xlim(low, high)
        axes.margins(y=0.1)
        if axes.get_yscale() == "linear" and (extent := self.extent()):
            axes.set_ylim(extent)

    def extent(self) -> tuple[float, float] | None:
        """The heights worth showing, with a margin."""
        diagram, width = self.diagram, self.diagram.range[1] - self.diagram.range[0]
        parts = (
            line[branch.stable if is_orbit_diagram(diagram) else _is_off_tails(branch, width)]
            for branch, lines in zip(diagram.branches, self.lines, strict=True)
            for line in lines
        )
        heights = np.concatenate(
            [[*map(self.height_of, diagram.points)], *parts, *(dots for _, dots in self.dots)]
        )
        heights = heights[np.isfinite(heights)]
        if not (len(heights) and np.ptp(heights) > 0):
            return None
        margin = max(0.1 * np.ptp(heights), LOCATED * np.abs(heights).max())
        return heights.min() - margin, heights.max() + margin


def _is_off_tails(branch: Branch, width: float) -> Flags:
    """An asymptote would flatten everything else."""
    keep = np.ones(len(branch.values), dtype=bool)
    for end, step in zip(branch.ends, (1, -1), strict=True):
        if end is Stop.UNBOUNDED:
            values = branch.values[::step]
            keep[::step] &= np.maximum.accumulate(np.abs(values - values[0])) > _TAIL * width
    return keep
