"""Time series and phase portraits, of simulations and of the solutions at one value."""

import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from bifur.arrays import Floats
from bifur.dynamics import dynamics_of
from bifur.errors import InputError
from bifur.model import checks
from bifur.model.in_time import along_path
from bifur.model.model import Model
from bifur.model.specification import declared_names
from bifur.plots import typeset
from bifur.plots.canvas import COLOURS, MAX_PANELS, given_axes, new_figure, tidy
from bifur.results.diagram_record import SpecialPoint, with_values
from bifur.results.simulation_record import Trajectory
from bifur.results.solutions import Solution, state_text

_MAX_NAMED_PATHS = 8  # more get no legend
_MAP_STYLE: dict[str, Any] = {"markevery": None, "markersize": 2.5, "linewidth": 0.6}


class Path(NamedTuple):
    label: str
    times: Floats
    states: Mapping[str, Any]
    style: dict[str, Any]
    is_closed: bool = False
    run: Trajectory | None = None


def path_of_run(run: Trajectory) -> Path:
    return Path(
        f"from {run.origin if run.history else state_text(run.start, 4)}",
        run.times,
        run.states,
        {"marker": "o", "markevery": [0], "markersize": 4, "linewidth": 1.1},
        run=run,
    )


def path_of_solution(solution: Solution) -> Path:
    label = f"{solution.name}, {'stable' if solution.stable else 'unstable'}"
    if orbit := solution.orbit:
        line = {"linestyle": "-" if solution.stable else "--"}
        return Path(label, orbit.times, orbit.states, line, is_closed=True)
    style = {"marker": "o", "linestyle": "none"}
    if not solution.stable:
        style["markerfacecolor"] = "white"
    return Path(label, np.zeros(1), solution.state, style)


def path_of_connection(point: SpecialPoint) -> Path:
    assert point.orbit
    style = {"linewidth": 2.2, "zorder": 1.5}
    return Path(f"{point.label}, {point.kind} orbit", point.orbit.times, point.orbit.states, style)


def _texts(show: Any, default: Sequence[str]) -> list[str]:
    chosen = [show] if isinstance(show, str) else list(show or default)
    return [checks.checked(checks.text, text, "show") for text in chosen]


def _values(model: Model, text: str, path: Path) -> Floats:
    def states_at(times: Floats) -> Mapping[str, Any]:
        if times is path.times:
            return path.states
        from bifur.studies.simulate.between_steps import interpolated, states_of_run

        if path.run:
            return states_of_run(model, path.run, times)
        return interpolated(path.times, path.states, times, path.is_closed)

    along = partial(along_path, model, times=path.times, states_at=states_at)
    return np.asarray(checks.checked(along, text, "show"))


def _label(model: Model, text: str) -> str:
    return typeset.expression(text, {*declared_names(model), "t"})


def _finish(model: Model, axes: Any, paths: Sequence[Path], is_own: bool) -> Figure:
    figure = axes.get_figure(root=True)
    if len(paths) <= _MAX_NAMED_PATHS:
        labels = [typeset.legend_label(path.label, model.variables) for path in paths]
        host, place = (figure, "outside lower center") if is_own else (axes, "best")
        lines, columns = axes.lines[-len(paths) :], 2 if is_own else 1
        host.legend(lines, labels, loc=place, fontsize=8, frameon=False, ncols=columns)
    return figure


def plot_series(
    model: Model, paths: Sequence[Path], show: Any, ax: Any, log: bool, on_screen: bool
) -> Figure:
    texts = _texts(show, model.variables[:MAX_PANELS])
    notation = dynamics_of(model).notation
    columns = [[_values(model, text, path) for path in paths] for text in texts]
    if ax is None:
        figure = new_figure((6.8, 1.2 + 1.6 * len(texts)), on_screen=on_screen)
        axes = list(figure.subplots(len(texts), sharex=True, squeeze=False)[:, 0])
    elif len(axes := given_axes(ax)) != len(texts):
        raise InputError(f"there are {len(texts)} things to show, but {len(axes)} axes", ("ax",))
    for each, text, column in zip(axes, texts, columns, strict=True):
        for path, values, colour in zip(paths, column, itertools.cycle(COLOURS)):
            each.plot(
                path.times,
                values,
                color=colour,
                **path.style | (_MAP_STYLE if notation.path == "dots" else {}),
            )
        tidy(each, log_y=log and any((values > 0).any() for values in column))
        each.set_ylabel(_label(model, text))
    axes[-1].set_xlabel(notation.time)
    return _finish(model, axes[-1], paths, ax is None)


def _as_dots(style: dict[str, Any]) -> dict[str, Any]:
    """The style for a map's states, between which there is no path."""
    hollow = {"markerfacecolor": "white"} if style.get("linestyle") == "--" else {}
    small = _MAP_STYLE if "markevery" in style else {}
    return style | hollow | small | {"marker": "o", "linestyle": "none"}


def plot_phase(model: Model, paths: Sequence[Path], show: Any, ax: Any, on_screen: bool) -> Figure:
    axes: Any = None if ax is None else given_axes(ax)[0]
    room = 3 if axes is None or axes.name == "3d" else 2
    texts = _texts(show, with_values((path.states for path in paths), model.variables)[:room])
    dynamics = dynamics_of(model)
    if len(model.variables) == len(texts) == 1 and dynamics.notation.strobes != "never":
        return plot_series(model, paths, texts, ax, False, on_screen)  # there is no plane
    texts, is_dotted = dynamics.phase_coordinates(model, texts), dynamics.notation.path == "dots"
    if not 2 <= len(texts) <= room:
        wanted = "2 or 3" if room == 3 else "2"
        cause = f"a phase portrait here shows {wanted} things, not {len(texts)}"
        raise InputError(cause, ("show",))
    lines = [[_values(model, text, path) for text in texts] for path in paths]
    if axes is None:
        figure = new_figure((6.4, 5.6), on_screen=on_screen)
        axes = figure.add_subplot(projection="3d" if len(texts) == 3 else None)
    for path, line, colour in zip(paths, lines, itertools.cycle(COLOURS)):
        axes.plot(*line, color=colour, **_as_dots(path.style) if is_dotted else path.style)
    if axes.name == "3d":
        axes.set_box_aspect(None, zoom=0.9)
    else:
        tidy(axes)
    axes.set(**{f"{xyz}label": _label(model, t) for xyz, t in zip("xyz", texts, strict=False)})
    return _finish(model, axes, paths, ax is None)
